"""One picture, or a folder of them, as footage."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from hil.inputs.footage import Footage, Shot
from hil.inputs.text import about
from onboard.link.errors import InputError, require

SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".pnm", ".ppm", ".tif", ".tiff", ".webp"}


def open_images(path: Path, rate_hz: float) -> Footage:
    """Pictures in natural order, so 2 comes before 10. Other files in the folder are ignored."""
    with about(path):
        files = sorted(filter(_is_picture, path.iterdir()), key=_order) if path.is_dir() else [path]
        require(files, f"the folder has no pictures ({', '.join(sorted(SUFFIXES))})")
    with about(files[0]):
        height, width = read_image(files[0]).shape

    def shots() -> Iterator[Shot]:
        for frame, file in enumerate(files):
            with about(file):
                pixels = read_image(file)
                require(pixels.shape == (height, width), f"it is not {width}×{height} px too")
            yield Shot(frame, frame / rate_hz, pixels)

    return Footage(str(path), width, height, rate_hz, len(files), shots)


def read_image(path: Path) -> NDArray[Any]:
    """Grey, at the file's own depth."""
    data = np.fromfile(path, np.uint8)
    try:
        with _silence():
            pixels = cv2.imdecode(data, cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION)
    except cv2.error:
        pixels = None
    if pixels is None:
        raise InputError("it is not a picture, or it is cut short")
    require(pixels.dtype in (np.uint8, np.uint16), f"it holds {pixels.dtype}, not 8 or 16 bits")
    return pixels


def _is_picture(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and not path.name.startswith(".")


def _order(path: Path) -> list[Any]:
    parts = re.split(r"(\d+)", path.name.lower())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


@contextmanager
def _silence() -> Iterator[None]:
    """The codecs write their own complaints straight to standard error."""
    kept = os.dup(2)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
