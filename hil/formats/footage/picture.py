"""One picture file. Its header is read first, since a small file can unpack to any size."""

import os
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageSequence

from hil.formats.files import limits
from hil.formats.footage.curves import of_picture
from hil.formats.footage.turn import UNTURNED, Turn, from_exif
from onboard.interface.camera import MAX_SIDE_PX
from onboard.interface.errors import InputError, require

_FORMATS = ("BMP", "JPEG", "PNG", "PPM", "TIFF", "WEBP")
_GREY = cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
_BATCH_PIXELS = 1 << 25  # OpenCV finds a page by walking from the first, so it reads many at once
_MEMORY_BYTES = 1 << 31  # the most that OpenCV decodes from memory
_BROKEN = "it is not a picture, or it is damaged or cut short"
_FAULTS = (OSError, SyntaxError, ValueError, TypeError, KeyError, EOFError, struct.error)


@dataclass(frozen=True)
class Picture:
    path: Path
    width: int  # before the turn
    height: int
    turn: Turn
    pages: tuple[int, ...] = (0,)  # of a TIFF, less any thumbnails
    cut_short: bool = False  # after those pages
    turned: Turn = UNTURNED  # by the decoder, before `turn`
    curve: str | None = None  # that it is tagged with
    is_stretched: bool = False  # it is tagged as having pixels that are not square
    is_negative: bool = False  # a TIFF whose zero is white

    def read(self) -> Iterator[NDArray[Any]]:
        """Each page in grey, at the file's own depth."""
        wanted = set(self.pages)
        batch, end = max(_BATCH_PIXELS // (self.width * self.height), 1), self.pages[-1] + 1
        for start in range(0, end, batch):
            pages = range(start, min(start + batch, end))
            for page, pixels in zip(pages, _whole_pages(self.path, pages), strict=True):
                deep = pixels.dtype in (np.uint8, np.uint16)
                require(deep, f"it holds {pixels.dtype}; save it with 8 or 16 unsigned bits")
                if page in wanted:
                    # OpenCV inverts those of 8 bits itself.
                    yield ~pixels if self.is_negative and pixels.itemsize > 1 else pixels
        require(not self.cut_short, f"it is damaged or cut short after {len(self.pages)} pages")


def open_picture(path: Path) -> Picture:
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            with Image.open(file, formats=_FORMATS) as image:
                limits.check_sides(*image.size)
                curve, stretched = of_picture(image, path), _is_stretched(image)
                picture = _tiff(path, image) if image.format == "TIFF" else _single(path, image)
                return replace(picture, curve=curve, is_stretched=stretched)
        except Image.DecompressionBombError:
            raise InputError(f"it is over the limit of {MAX_SIDE_PX} px a side") from None
        except InputError:
            raise
        except _FAULTS:
            raise InputError(_BROKEN) from None


def _is_stretched(image: Image.Image) -> bool:
    densities = (image.info.get(key) for key in ("dpi", "aspect", "jfif_density", "resolution"))
    across, down = next(filter(None, densities), (1, 1))
    return bool(across and down and abs(across - down) > 0.01 * down)


def _single(path: Path, image: Image.Image) -> Picture:
    moving = image.format != "MPO" and getattr(image, "is_animated", False)
    require(not moving, "it is an animation; save it as a video, or as a picture for each frame")
    exif = Image.Exif()
    exif.load(image.info.get("exif", b""))
    return Picture(path, *image.size, from_exif(exif.get(ExifTags.Base.Orientation)))


def _tiff(path: Path, image: Image.Image) -> Picture:
    """Both libraries turn a TIFF by its orientation, unasked."""
    (width, height), pages, cut_short = image.size, [], False
    tags = image.getexif()
    turned = from_exif(tags.get(ExifTags.Base.Orientation))
    negative = tags.get(ExifTags.Base.PhotometricInterpretation) == 0
    try:
        for number, page in enumerate(ImageSequence.Iterator(image)):
            limits.check_sides(*page.size)
            if number == 0 or not page.getexif().get(ExifTags.Base.NewSubfileType, 0) & 1:
                same = page.size == (width, height)
                require(same, f"page {number + 1} is not {width}×{height} px, as the first is")
                pages.append(number)
    except InputError:
        raise
    except _FAULTS:
        cut_short = True
    require(pages, _BROKEN)
    return Picture(
        path, width, height, Turn(), tuple(pages), cut_short, turned, is_negative=negative
    )


def _whole_pages(path: Path, pages: range) -> Iterator[NDArray[Any]]:
    """One fault can spoil a whole batch, so it is halved to get the pages that precede it."""
    if len(decoded := _decode(path, pages)) == len(pages):
        yield from decoded
        return
    after = f" after {pages.start} pages" * (pages.start > 0)
    require(len(pages) > 1, f"it is damaged or cut short{after}")
    yield from _whole_pages(path, pages[: len(pages) // 2])
    yield from _whole_pages(path, pages[len(pages) // 2 :])


def _decode(path: Path, pages: range) -> list[NDArray[Any]]:
    try:
        with path.open("rb") as file, _silence():
            if pages == range(1) and path.stat().st_size < _MEMORY_BYTES:
                pixels = cv2.imdecode(np.memmap(file, mode="r"), _GREY)  # imread pads a cut JPEG
                return [] if pixels is None else [pixels]
            name = f"/dev/fd/{file.fileno()}"  # OpenCV takes only names that are valid UTF-8
            return list(cv2.imreadmulti(name, pages.start, len(pages), flags=_GREY)[1])
    except cv2.error:
        return []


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
