"""PDF with one 1-bit image a page, each image pixel on one printer pixel."""

import zlib
from collections.abc import Iterable
from decimal import Decimal
from typing import BinaryIO

import pikepdf
from pikepdf import Dictionary, Name

from firmware_sim.raster.bitmap import Bitmap
from firmware_sim.raster.encoders.labels import SOFTWARE
from firmware_sim.raster.paper import POINTS_PER_INCH

_INSET_PIXELS = 0.01  # Poppler resamples an image whose edges lie exactly on pixel boundaries


def write(file: BinaryIO, pages: Iterable[Bitmap], note: str) -> None:
    with pikepdf.new() as document:
        for page in pages:
            _add_page(document, page)
        document.Root.ViewerPreferences = Dictionary(PrintScaling=Name("/None"))
        document.docinfo[Name.Producer] = SOFTWARE
        if note:
            document.docinfo[Name.Subject] = note.encode(errors="replace").decode()
        document.save(file, deterministic_id=True, min_version="1.6")


def _add_page(document: pikepdf.Pdf, bitmap: Bitmap) -> None:
    def points(pixels: float) -> Decimal:
        return Decimal(f"{pixels * POINTS_PER_INCH / bitmap.dpi:.6f}")

    image = document.make_stream(
        zlib.compress((~bitmap.bits).tobytes(), 2),
        Type=Name.XObject,
        Subtype=Name.Image,
        Width=bitmap.width,
        Height=bitmap.height,
        ColorSpace=Name.DeviceGray,
        BitsPerComponent=1,
        Interpolate=False,
        Filter=Name.FlateDecode,
    )
    width, height = (points(side - 2 * _INSET_PIXELS) for side in (bitmap.width, bitmap.height))
    inset = points(_INSET_PIXELS)
    drawing = f"q {width} 0 0 {height} {inset} {inset} cm /Dots Do Q\n"
    page = document.add_blank_page()
    page.obj.MediaBox = [0, 0, points(bitmap.width), points(bitmap.height)]
    page.obj.Resources = Dictionary(XObject=Dictionary(Dots=image))
    page.obj.Contents = document.make_stream(drawing.encode())
