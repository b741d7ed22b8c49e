"""Image files."""

import io
from os import PathLike
from pathlib import Path

import numpy as np
from PIL import Image

from textonlab.files import write_atomically
from textonlab.synth.pixels import Pixels, as_bytes, as_pixels


def read_image(path: str | PathLike[str]) -> Pixels:
    """Read a picture as upright sRGB or grey."""
    with Image.open(path) as image:
        return as_pixels(np.asarray(image.convert("L" if image.mode == "L" else "RGB")))


def encode_png(pixels: Pixels) -> bytes:
    """An 8-bit PNG with no metadata."""
    buffer = io.BytesIO()
    Image.fromarray(as_bytes(pixels)).save(buffer, "PNG")
    return buffer.getvalue()


def write_image(path: str | PathLike[str], pixels: Pixels) -> None:
    """Write a picture, with no metadata."""
    write_atomically(Path(path), encode_png(pixels))
