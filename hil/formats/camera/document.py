"""A calibration from a document in another tool's keys."""

import math
import re
from collections.abc import Iterable
from typing import Any

from hil.console import notice
from hil.formats.camera.calibration import Calibration
from hil.formats.camera.keys import KEYS, SCALARS, Table, camera_table, find, is_list, own, plain
from hil.formats.camera.rectified import advise_if_it_matters, rectified
from hil.formats.camera.stated import stated
from hil.formats.camera.values import is_on, is_set, matrix_of, numbers_in, one_number
from hil.formats.camera.window import delivered
from onboard.interface.errors import require
from onboard.interface.schema import build

_PINHOLE_TERMS = (
    *("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"),
    *("s1", "s2", "s3", "s4", "taux", "tauy"),
)
_FISHEYE_TERMS = ("k1", "k2", "k3", "k4", "p1", "p2", "k5", "k6")
# Other tools' keys that are not read, and without which the camera would be wrong.
_OTHER_TERMS = ("k0", "p3", "p4", "b1", "b2", "radialdistortion", "tangentialdistortion")
_OTHER_CENTRES = ("principalpoint", "cc", "ppx", "ccx", "u0", "cu", "centerx", "centrex")
_OTHER_SHAPES = ("pixelaspect", "pixelaspectratio")
_COLMAP = ("OPENCV", "FULL_OPENCV", "OPENCV_FISHEYE")
_PINHOLES = (
    *("", "none", "pinhole", "plumbbob", "rationalpolynomial", "rational", "radtan"),
    *("radialtangential", "brownconrady", "brown", "opencv", "fullopencv", "perspective"),
    "rectified",
)
_FISHEYES = ("equidistant", "equi", "fisheye", "opencvfisheye", "kannalabrandt8")


def from_document(document: Any, is_rectified: bool = False, advise: bool = True) -> Calibration:
    """For the frames as they are delivered. Of a stereo pair or a chain, it is the first camera.

    `advise` gives a notice if nothing says whether they are rectified, and that would matter.
    """
    table = camera_table(document)
    lens, intrinsics = _lens(table), _intrinsics(table)
    more = stated(table, intrinsics) | ({"rectified": True} if is_rectified else {})
    if "leftk" in table and "fx" in table and "rectified" not in more:
        more["rectified"] = True
        notice(
            "Taking the frames as rectified, which Camera.fx and the rest describe. If they are "
            "the left camera's raw ones, add `rectified: false` to the calibration."
        )
    calibration = build(Calibration, intrinsics | _size(table) | lens | more)
    if calibration.rectified:
        calibration = rectified(calibration, table)
    elif advise and "rectified" not in more:
        advise_if_it_matters(calibration, table)
    return delivered(calibration, table)


def _lens(table: Table) -> dict[str, Any]:
    models = _models(table)
    fisheye = is_on(find(table, "fisheye")) or any(model in _FISHEYES for model in models)
    distortion = _distortion(table, _FISHEYE_TERMS if fisheye else _PINHOLE_TERMS)
    unnamed = not models and find(table, "fisheye") is None and "k1" not in table
    if unnamed and len(distortion) == 4 and any(distortion[2:]):
        notice(
            "The calibration has four coefficients and names no model, so taking them as a "
            "pinhole's k1, k2, p1, p2. For a fisheye, add `model: fisheye` to it."
        )
    return {"distortion": distortion, "model": "fisheye" if fisheye else "pinhole"}


def _models(table: Table) -> list[str]:
    names = [str(name) for key in (*KEYS["model"], "model") if (name := table.get(plain(key)))]
    if isinstance(projection := table.get("projection"), str) and projection[:1].isalpha():
        names.append(projection)
    names += [name for key in ("type", "lens") if plain(name := str(table.get(key))) in _FISHEYES]
    if set(names) & set(_COLMAP):
        notice(
            "The calibration names its model as COLMAP does. COLMAP puts the first pixel's centre "
            "at (0.5, 0.5), so if it is from there, take 0.5 from cx and cy."
        )
    for name in names + ["omnidirectional"] * ("xi" in table):
        require(
            plain(name) in _PINHOLES + _FISHEYES,
            f"the model {name!r:.40} is not supported; calibrate as a pinhole or a fisheye",
        )
    return list(map(plain, names))


def _intrinsics(table: Table) -> dict[str, float]:
    skews = [each for key in ("skew", "alphac") for each in numbers_in(table.get(key), key)]
    require(not any(skews), "the camera has skew, which is not supported; calibrate without it")
    if (matrix := find(table, "matrix")) is None:
        found = {name: find(table, name) for name in SCALARS}
        if found["cx"] is None:
            _refuse(table, _OTHER_CENTRES, "give the principal point as cx and cy, in pixels")
        if found["fy"] is None:
            shapes = [key for key in _OTHER_SHAPES if numbers_in(table.get(key), key) != [1]]
            _refuse(table, shapes, "give both fx and fy")
        return {name: one_number(value, name) for name, value in found.items() if value is not None}
    numbers = numbers_in(matrix, "the camera matrix")
    if len(numbers) != 4:  # Kalibr lists only these four
        return matrix_of(numbers, "the camera matrix")
    return dict(zip(("fx", "fy", "cx", "cy"), numbers, strict=True))


def _size(table: Table) -> dict[str, int]:
    size = find(table, "size")
    if isinstance(size, dict):
        table, size = own(size), None
    if isinstance(size, str):
        size = re.split(r"[x×]", size.lower())
    sides = numbers_in(size or [find(table, "width"), find(table, "height")], "the image size")
    require(len(sides) in (0, 2), "the image size needs both a width and a height")
    require(all(side == math.floor(side) for side in sides), "the image size is in whole pixels")
    return dict(zip(("width", "height"), map(int, sides), strict=False))


def _distortion(table: Table, terms: Iterable[str]) -> list[float]:
    if (listed := find(table, "distortion")) is not None:
        numbers = numbers_in(listed, "the distortion")
        require(
            len(numbers) not in (3, 6, 7) or not any(numbers[2:]),
            f"{len(numbers)} distortion coefficients fit no model; list k1, k2, p1, p2 and k3",
        )
        return numbers
    _refuse(table, _OTHER_TERMS, "list the terms as distortion_coefficients, in OpenCV's order")
    numbers = [
        0.0 if is_list(table.get(term, [])) else one_number(table[term], term) for term in terms
    ]
    while numbers and not numbers[-1]:
        numbers.pop()
    return numbers


def _refuse(table: Table, keys: Iterable[str], remedy: str) -> None:
    for key in keys:
        require(not is_set(table.get(key)), f"the key {key!r} is not read; {remedy}")
