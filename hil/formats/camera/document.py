"""A calibration from a document in another tool's keys."""

import math
import re
from collections.abc import Iterable
from typing import Any

from hil.console import notice
from hil.formats.camera.calibration import Calibration
from hil.formats.camera.keys import KEYS, SCALARS, Table, camera_table, find, is_list, own, plain
from hil.formats.text.table import number
from onboard.interface.errors import InputError, require
from onboard.interface.schema import build

_PINHOLE_TERMS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6", "s1", "s2", "s3", "s4")
_FISHEYE_TERMS = ("k1", "k2", "k3", "k4", "p1", "p2", "k5", "k6")
_LONGEST = 16  # OpenCV's longest list of coefficients has 14
_PINHOLES = (
    *("", "none", "pinhole", "plumbbob", "rationalpolynomial", "rational", "radtan"),
    *("radialtangential", "brownconrady", "opencv", "fullopencv"),
)
_FISHEYES = ("equidistant", "equi", "fisheye", "opencvfisheye", "kannalabrandt8")


def from_document(document: Any) -> Calibration:
    """Of a stereo pair or a chain of cameras, it is the first."""
    table = camera_table(document)
    models = _models(table)
    flagged = str(find(table, "fisheye")).lower() in ("1", "1.0", "true", "yes")
    fisheye = flagged or any(model in _FISHEYES for model in models)
    distortion = _distortion(table, _FISHEYE_TERMS if fisheye else _PINHOLE_TERMS)
    unnamed = not models and find(table, "fisheye") is None and "k1" not in table
    if unnamed and len(distortion) == 4 and any(distortion[2:]):
        notice(
            "The calibration has four coefficients and names no model, so taking them as a "
            "pinhole's k1, k2, p1, p2. For a fisheye, add `model: fisheye` to it."
        )
    lens = {"distortion": distortion, "model": "fisheye" if fisheye else "pinhole"}
    return build(Calibration, _intrinsics(table) | _size(table) | lens)


def _models(table: Table) -> list[str]:
    names = [str(name) for key in (*KEYS["model"], "model") if (name := table.get(plain(key)))]
    for name in names + ["omnidirectional"] * ("xi" in table):
        require(
            plain(name) in _PINHOLES + _FISHEYES,
            f"the model {name!r:.40} is not supported; calibrate as a pinhole or a fisheye",
        )
    return list(map(plain, names))


def _numbers(value: Any, what: str) -> list[float]:
    if value is None or value == "":
        return []
    if isinstance(value, list):
        require(len(value) <= _LONGEST, f"{what} has {len(value):,} numbers, which is too many")
        return [each for part in value for each in _numbers(part, what)]
    if isinstance(value, str) and len(words := value.split()) > 1 and not value[0].isalpha():
        return _numbers([word.rstrip(",") for word in words], what)
    try:
        return [number(str(value), "")]
    except InputError:
        raise InputError(f"expected numbers for {what}, not {value!r:.60}") from None


def _one(value: Any, what: str) -> float:
    numbers = _numbers(value, what)
    require(len(numbers) == 1, f"expected one number for {what}, not {value!r:.60}")
    return numbers[0]


def _intrinsics(table: Table) -> dict[str, float]:
    skews = [each for key in ("skew", "alphac") for each in _numbers(table.get(key), key)]
    require(not any(skews), "the camera has skew, which is not supported; calibrate without it")
    if (matrix := find(table, "matrix")) is None:
        found = {name: find(table, name) for name in SCALARS}
        return {name: _one(value, name) for name, value in found.items() if value is not None}
    numbers = _numbers(matrix, "the camera matrix")
    if len(numbers) != 4:  # Kalibr lists only these four
        require(len(numbers) == 9, f"the camera matrix has {len(numbers)} numbers, not 9")
        fx, skew, cx, below, fy, cy, *last_row = numbers
        require(
            below == 0 and last_row == [0, 0, 1],
            "the camera matrix must be [fx 0 cx; 0 fy cy; 0 0 1]; is it transposed?",
        )
        require(abs(skew) <= 1e-5 * abs(fx), "the camera matrix has skew; calibrate without it")
        numbers = [fx, fy, cx, cy]
    return dict(zip(("fx", "fy", "cx", "cy"), numbers, strict=True))


def _size(table: Table) -> dict[str, int]:
    size = find(table, "size")
    if isinstance(size, dict):
        table, size = own(size), None
    if isinstance(size, str):
        size = re.split(r"[x×]", size.lower())
    sides = _numbers(size or [find(table, "width"), find(table, "height")], "the image size")
    require(len(sides) in (0, 2), "the image size needs both a width and a height")
    require(all(side == math.floor(side) for side in sides), "the image size is in whole pixels")
    return dict(zip(("width", "height"), map(int, sides), strict=False))


def _distortion(table: Table, terms: Iterable[str]) -> list[float]:
    if (listed := find(table, "distortion")) is not None:
        numbers = _numbers(listed, "the distortion")
        require(
            len(numbers) not in (3, 6, 7) or not any(numbers[2:]),
            f"{len(numbers)} distortion coefficients fit no model; list k1, k2, p1, p2 and k3",
        )
        return numbers
    numbers = [0.0 if is_list(table.get(term, [])) else _one(table[term], term) for term in terms]
    while numbers and not numbers[-1]:
        numbers.pop()
    return numbers
