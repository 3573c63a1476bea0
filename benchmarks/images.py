"""Time and peak memory of `dotgain halftone` on A4 at 1200 dpi in each large form."""

import tempfile
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

from benchmarks.timing import print_header, print_row, run_command

WIDTH, HEIGHT = 9922, 14032
FILES = {
    "grey8.png": "8-bit grey PNG",
    "grey16.pgm": "16-bit grey PGM",
    "colour8.jpg": "Colour JPEG",
    "colour16.png": "16-bit colour PNG",
    "colour16.tif": "16-bit colour TIFF, one strip, Adobe RGB profile",
    "deflate16.tif": "16-bit colour TIFF, Deflate",
    "planar16.tif": "16-bit colour TIFF, separate planes",
}


def write_picture(path: Path) -> None:
    noise = np.random.default_rng(0).integers(0, 500, (HEIGHT // 16, WIDTH, 3), np.uint16)
    picture = np.tile(noise + np.linspace(0, 65000, WIDTH).astype(np.uint16)[:, None], (16, 1, 1))
    picture = picture[..., 0] if path.stem.startswith("grey") else picture
    if path.stem.endswith("8"):
        Image.fromarray((picture >> 8).astype(np.uint8)).save(path, compress_level=1)
    elif path.suffix == ".pgm":
        Image.fromarray(picture).save(path)
    elif path.suffix == ".png":
        path.write_bytes(imagecodecs.png_encode(picture, level=1))
    elif path.stem == "planar16":
        tifffile.imwrite(path, np.moveaxis(picture, 2, 0), photometric="rgb", planarconfig="separate")
    elif path.stem == "deflate16":
        tifffile.imwrite(path, picture, compression="zlib", compressionargs={"level": 1}, predictor=True)
    else:
        tifffile.imwrite(path, picture, iccprofile=imagecodecs.cms_profile("adobergb"))


def main() -> None:
    print_header("Input", "Time", "Peak MB")
    for name, description in FILES.items():
        with tempfile.TemporaryDirectory() as folder:
            write_picture(Path(folder) / name)
            words = ["halftone", name, "--method", "bayer", "--dpi", 1200, "-o", "dots.pbm"]
            timing = run_command(words, folder=folder)
        print_row(description, timing, f"{timing.megabytes:.0f}")


if __name__ == "__main__":
    main()
