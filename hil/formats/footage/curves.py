"""The transfer curves with which videos and pictures are tagged.

A curve is a `Transfer`, or else the name of one that the flight code cannot undo.
"""

import io
import struct
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import get_args

from PIL import ExifTags, Image, ImageCms

from hil.console import notice
from onboard.interface.camera import Transfer

CODES: dict[Transfer, int] = {"bt709": 1, "linear": 8, "srgb": 13}  # as ITU-T H.273 numbers them

_BY_CODE: dict[int, str] = {code: name for name, code in CODES.items()}
_BY_CODE |= dict.fromkeys((4, 5, 6, 7, 11, 12, 14, 15), "bt709")  # from BT.470 to BT.2020
_BY_CODE |= {9: "logarithmic", 10: "logarithmic", 16: "PQ", 17: "SMPTE 428", 18: "HLG"}
_MIDDLE_LIGHT = {"srgb": 0.216, "bt709": 0.261, "linear": 0.502}  # that a value of 128 stands for
_NEAR = 0.015  # which admits a gamma of 2.2 as sRGB, and one of 2 as BT.709


def usable(curve: str | None, path: Path) -> Transfer | None:
    known: Transfer | None = next((each for each in get_args(Transfer) if each == curve), None)
    if curve and not known:
        notice(
            f"{path} is tagged with a transfer curve that Peewit cannot undo ({curve}), so spots' "
            "centres will be biased. Convert it, or name the nearest curve with --transfer."
        )
    return known


def from_code(code: int) -> str | None:
    return _BY_CODE.get(code)


def of_picture(image: Image.Image, path: Path) -> str | None:
    """Where it has several tags, they prevail in PNG's order."""
    if image.format == "PNG" and (cicp := _png_chunk(path, b"cICP")):
        return from_code(cicp[1]) if cicp[3] else "one of limited range"
    if profile := image.info.get("icc_profile"):
        return _of_profile(profile)
    if "srgb" in image.info:
        return "srgb"
    if gamma := image.info.get("gamma"):
        return _nearest((128 / 255) ** (1 / gamma)) or f"a gamma of {1 / gamma:.2g}"
    return "srgb" if _exif_colour_space(image) == 1 else None


def _exif_colour_space(image: Image.Image) -> object:
    exif = image.getexif() if image.format == "TIFF" else Image.Exif()
    with suppress(OSError, ValueError, SyntaxError, TypeError, struct.error):
        if image.format != "TIFF":  # `getexif` would decode a whole PNG
            exif.load(image.info.get("exif", b""))
        return exif.get_ifd(ExifTags.IFD.Exif).get(ExifTags.Base.ColorSpace)
    return None


def _nearest(light: float) -> str | None:
    return next((name for name, its in _MIDDLE_LIGHT.items() if abs(light - its) < _NEAR), None)


@lru_cache(maxsize=1)
def _of_profile(data: bytes) -> str:
    """It is known by the light that it gives to a middle grey, since its name may be anything."""
    grey = Image.new("L", (1, 1), 128).convert("L" if data[16:20] == b"GRAY" else "RGB")
    try:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(data))
        shown = ImageCms.profileToProfile(
            grey, profile, ImageCms.createProfile("sRGB"), outputMode="RGB"
        )
    except (OSError, ImageCms.PyCMSError):
        return "an unreadable ICC profile"
    assert shown
    light = ((shown.tobytes()[1] / 255 + 0.055) / 1.055) ** 2.4
    return _nearest(light) or "that of its ICC profile"


def _png_chunk(path: Path, wanted: bytes) -> bytes | None:
    """The first four bytes of one that comes before the pixels. Pillow does not give them all."""
    with path.open("rb") as file:
        file.seek(8)
        while True:
            length, name, start = struct.unpack(">I4s4s", file.read(12))
            if name in (wanted, b"IDAT"):
                return start if name == wanted else None
            file.seek(length, io.SEEK_CUR)
