"""One picture, a TIFF's pages or a folder of pictures, as footage."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from hil.console import notice
from hil.formats.files.reading import about
from hil.formats.footage.curves import usable
from hil.formats.footage.frames import CameraFrame, Footage
from hil.formats.footage.luma import from_mosaic
from hil.formats.footage.picture import open_picture
from onboard.interface.camera import Transfer
from onboard.interface.errors import InputError, require

SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".pnm", ".ppm", ".tif", ".tiff", ".webp"}


def open_images(
    path: Path, rate_hz: float, transfer: Transfer | None = None, bayer: bool = False
) -> Footage:
    """Pictures in natural order, so 2 comes before 10. Other files in the folder are ignored."""
    with about(path):
        files = _series(path) if path.is_dir() else [path]
    with about(files[0]):
        first = open_picture(files[0])
    width, height = first.width, first.height
    if first.is_stretched:  # tools disagree on which way up the ratio is
        notice(
            f"{first.path} is marked as having pixels that are not square. The mark is not used, "
            "so the calibration must give both fx and fy."
        )

    def frames() -> Iterator[CameraFrame]:
        number = 0
        for file in files:
            with about(file):
                picture = first if file == first.path else open_picture(file)
                require(
                    transfer or picture.curve == first.curve,
                    f"it is not tagged with the transfer curve of {first.path.name}; "
                    "say which they all have with --transfer",
                )
                for pixels in picture.read():
                    require(pixels.shape == (height, width), f"it is not {width}×{height} px too")
                    grey = from_mosaic(pixels, 8 * pixels.itemsize) if bayer else pixels
                    yield CameraFrame(number, number / rate_hz, grey)
                    number += 1

    # The pages of several stacks are not counted until they are read.
    count = len(files) * len(first.pages) if 1 in (len(files), len(first.pages)) else None
    stored = Footage(str(path), width, height, rate_hz, count, frames, turn=first.turned)
    return replace(stored, transfer=transfer or usable(first.curve, path)).turned(first.turn)


def read_image(path: Path) -> NDArray[Any]:
    """Grey, at the file's own depth, and turned as a viewer shows it."""
    picture = open_picture(path)
    return picture.turn(next(picture.read()))


def _series(folder: Path) -> list[Path]:
    """Where pictures are numbered, those named otherwise are strays, such as a mask or a plot."""
    pictures = sorted(filter(_is_picture, folder.iterdir()), key=_order)
    require(pictures, f"the folder has no pictures ({', '.join(sorted(SUFFIXES))})")
    alike = defaultdict(list)
    for picture in pictures:
        alike[re.sub(r"\d+(\.\d+)?", "#", picture.stem.lower())].append(picture)
    most, *others = sorted(alike.values(), key=len, reverse=True)
    if len(most) == 1:
        return pictures
    if others and len(others[0]) > max(len(most) / 2, 1):
        raise _two_series(most[0], others[0][0])
    most = _of_one_kind(most)
    if strays := sorted(set(pictures) - set(most)):
        more = f" and {len(strays) - 1} more" * (len(strays) > 1)
        notice(f"Ignoring {strays[0].name}{more}, not named like {most[0].name} and the rest.")
    return most


def _of_one_kind(pictures: list[Path]) -> list[Path]:
    """If a frame is there in two formats, the commoner format is the series."""
    if len({picture.stem for picture in pictures}) == len(pictures):
        return pictures
    kinds = defaultdict(list)
    for picture in pictures:
        kinds[picture.suffix].append(picture)
    most, second, *_ = sorted(kinds.values(), key=len, reverse=True)
    if len(most) == len(second):
        raise _two_series(most[0], second[0])
    return most


def _two_series(one: Path, other: Path) -> InputError:
    return InputError(f"it has two series, like {one.name} and {other.name}; give each a folder")


def _is_picture(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and not path.name.startswith(".") and path.is_file()


def _order(path: Path) -> list[Any]:
    if re.fullmatch(r"\d+(\.\d+)?", path.stem):  # perhaps a time, so 0.25 comes before 0.5
        whole, _, fraction = path.stem.partition(".")
        return ["", int(whole), fraction]
    parts = re.split(r"(\d+)", path.name.lower())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
