"""A camera, from a calibration file, a scenario's table or a value such as `60deg`."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from hil.formats.camera.calibration import Calibration, from_table, from_value, is_value
from hil.formats.camera.document import from_document
from hil.formats.files.reading import about
from hil.formats.text.document import read_document
from hil.formats.text.reading import read_toml
from onboard.interface.camera import Camera
from onboard.interface.errors import require

VERSION = 1


def load_camera(path: str | PathLike[str], *, rectified: bool = False) -> Camera:
    """Read a calibration. Of a stereo pair or a chain of cameras, it is the first.

    In place of a file, `60deg,640x480` gives a field of view and `800px,640x480` a focal length.
    With `rectified`, it is for frames that have been undistorted.
    """
    with about(path):
        return read_calibration(Path(path), rectified).camera()


def load_simulated_camera(path: Path) -> Camera:
    """The simulator draws whichever frames it describes, so nothing is in doubt."""
    with about(path):
        return read_calibration(path, advise=False).camera()


def camera_from_table(table: dict[str, Any]) -> Camera:
    """A scenario's `[camera]`."""
    with about("camera"):
        require(not table.get("bayer"), "the simulator draws grey frames; leave out bayer")
        return from_table({"cropped": True} | table).camera()


def read_calibration(path: Path, rectified: bool = False, advise: bool = True) -> Calibration:
    names_a_file = path.suffix[1:].isalpha() or path.exists()
    if not names_a_file and is_value(path.name):
        own = from_value(path.name)
    elif path.suffix.lower() == ".toml":
        table = read_toml(path, VERSION)
        table = table["camera"] if isinstance(table.get("camera"), dict) else table
        if "camera_matrix" in table:
            return from_document(table, rectified, advise)
        own = from_table(table)
    else:
        return from_document(read_document(path), rectified, advise)
    return replace(own, rectified=rectified or own.rectified)
