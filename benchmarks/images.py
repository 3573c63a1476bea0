"""Time and peak memory of `dotgain halftone` on A4 at 1200 dpi in each large form, and of a refusal."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

WIDTH, HEIGHT = 9922, 14032
FILES = {
    "grey8.png": "8-bit grey PNG",
    "grey16.pgm": "16-bit grey PGM",
    "colour8.jpg": "Colour JPEG",
    "colour16.png": "16-bit colour PNG",
    "colour16.tif": "16-bit colour TIFF, one strip, Adobe RGB profile",
    "deflate16.tif": "16-bit colour TIFF, Deflate",
    "planar16.tif": "16-bit colour TIFF, separate planes",
    "trillion.pgm": "A header that claims a trillion pixels (refused)",
}


def write_picture(path: Path) -> None:
    import imagecodecs
    import numpy as np
    import tifffile
    from PIL import Image

    if path.stem == "trillion":
        path.write_bytes(b"P5 1000000 1000000 255\n")
        return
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


def halftone(path: Path) -> tuple[float, float]:
    """Seconds, and peak resident megabytes."""
    words = ["halftone", path, "--method", "bayer", "--dpi", "1200", "-o", path.with_name("dots.pbm")]
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "dotgain", *words], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != (2 if path.stem == "trillion" else 0):
        raise SystemExit(f"{path.name} ended with an unexpected status")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    print("| Input | Seconds | Peak memory, MB |\n|---|---|---|")
    for name, description in FILES.items():
        with tempfile.TemporaryDirectory() as folder:
            # Written by another process, because a child starts from its parent's peak memory.
            writer = multiprocessing.Process(target=write_picture, args=(Path(folder) / name,))
            writer.start()
            writer.join()
            seconds, megabytes = halftone(Path(folder) / name)
        print(f"| {description} | {seconds:.1f} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
