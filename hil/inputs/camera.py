"""Calibration files as OpenCV, ROS and Kalibr write them: YAML, JSON or XML."""

import json
import re
from collections import deque
from os import PathLike
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import yaml

from hil.inputs.text import about, read_text
from onboard.link.camera import Camera
from onboard.link.errors import InputError, require

# Keys are compared in lower case, without underscores.
MATRIX_KEYS = ("cameramatrix", "k", "mtx", "m1", "intrinsicmatrix", "intrinsics")
DISTORTION_KEYS = (
    *("distortioncoefficients", "distortioncoeffs", "distcoeffs", "distcoeff"),
    *("distortion", "dist", "d", "d1"),
)
PINHOLE_MODELS = ("pinhole", "plumb_bob", "rational_polynomial", "radtan", "none", "")
FISHEYE_MODELS = ("equidistant", "equi", "fisheye")


def load_camera(path: str | PathLike[str]) -> Camera:
    """Read a calibration. Of a stereo pair or a chain of cameras, it is the first."""
    with about(path):
        table = _table_with_matrix(_parse(read_text(Path(path))))
        fx, fy, cx, cy = _intrinsics(_numbers(table, "the camera matrix", MATRIX_KEYS))
        size = _numbers(table, "the image size", ("resolution", "imagesize")) or [
            *_numbers(table, "the width", ("imagewidth", "width")),
            *_numbers(table, "the height", ("imageheight", "height")),
        ]
        require(len(size) in (0, 2), "the image size needs both a width and a height")
        width, height = map(int, size or (0, 0))
        for key in table:
            require(
                key in (*DISTORTION_KEYS, "distortionmodel", "distortiontype")
                or not key.startswith(("distor", "distco")),
                f"unknown key {key!r}; name it distortion_coefficients",
            )
        require("k1" not in table, "list k1, k2, p1, p2 and k3 under distortion_coefficients")
        distortion = tuple(_numbers(table, "the distortion", DISTORTION_KEYS))
        model: Any = "fisheye" if _is_fisheye(table) else "pinhole"
        return Camera(fx, fy, cx, cy, width, height, distortion, model)


class _Loader(yaml.BaseLoader):
    """Leaves every value as text and ignores tags, such as OpenCV's `!!opencv-matrix`."""


def _parse(text: str) -> Any:
    text = text.lstrip()
    try:
        if text.startswith("<"):
            return _from_xml(ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text)))
        if text.startswith("{"):
            return json.loads(text)
        return yaml.load(re.sub(r"(?m)^%YAML.*", "", text), _Loader)
    except (yaml.YAMLError, ValueError, ElementTree.ParseError) as error:
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"it is not valid YAML, JSON or XML: {reason}") from None


def _from_xml(element: ElementTree.Element) -> Any:
    if len(element):
        return {child.tag: _from_xml(child) for child in element}
    words = (element.text or "").split()
    return words[0] if len(words) == 1 else words


def _table_with_matrix(document: Any) -> dict[str, Any]:
    """The outermost table that holds intrinsics, with the keys of those around it."""
    queue: deque[tuple[Any, dict[str, Any]]] = deque([(document, {})])
    for _ in range(1000):
        if not queue:
            break
        node, outer = queue.popleft()
        if isinstance(node, dict):
            own = {str(key).lower().replace("_", ""): value for key, value in node.items()}
            table = outer | own
            if any(isinstance(_data(own.get(key)), list) for key in MATRIX_KEYS):
                return table
            queue.extend((value, table) for value in node.values())
    raise InputError("it has no camera_matrix; give a calibration from OpenCV, ROS or Kalibr")


def _data(value: Any) -> Any:
    """A matrix is either a list, or a table of its shape and `data`."""
    if isinstance(value, dict):
        return next((each for key, each in value.items() if str(key).lower() == "data"), None)
    return value


def _numbers(table: dict[str, Any], what: str, keys: tuple[str, ...]) -> list[float]:
    for key in keys:
        if (value := _data(table.get(key))) is not None:
            try:
                numbers = np.array(value, dtype=float).ravel()
            except (TypeError, ValueError):
                raise InputError(f"expected numbers for {what}, not {value!r:.60}") from None
            require(np.isfinite(numbers).all(), f"{what} holds NaN or infinity")
            return numbers.tolist()
    return []


def _intrinsics(numbers: list[float]) -> tuple[float, ...]:
    if len(numbers) == 4:
        return tuple(numbers)
    require(len(numbers) == 9, f"the camera matrix has {len(numbers)} numbers, not 9")
    fx, skew, cx, below, fy, cy, *last_row = numbers
    require(
        below == 0 and last_row == [0, 0, 1],
        "the camera matrix must be [fx 0 cx; 0 fy cy; 0 0 1]; is it transposed?",
    )
    require(abs(skew) <= 1e-5 * abs(fx), "the camera matrix has skew; calibrate without it")
    return fx, fy, cx, cy


def _is_fisheye(table: dict[str, Any]) -> bool:
    models = [
        str(table.get(key, "")).lower()
        for key in ("cameramodel", "distortionmodel", "distortiontype")
    ]
    for model in models:
        require(model in PINHOLE_MODELS + FISHEYE_MODELS, f"the model {model!r} is not supported")
    flagged = str(table.get("fisheyemodel", "0")).lower() in ("1", "true")
    return flagged or any(model in FISHEYE_MODELS for model in models)
