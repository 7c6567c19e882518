"""A camera, from a calibration file, a scenario's table or a value such as `60deg`."""

from os import PathLike
from pathlib import Path
from typing import Any

from hil.formats.camera.calibration import Calibration, from_table, from_value, is_value
from hil.formats.camera.document import from_document
from hil.formats.files.reading import about
from hil.formats.text.document import read_document
from hil.formats.text.reading import read_toml
from onboard.interface.camera import Camera

VERSION = 1


def load_camera(path: str | PathLike[str]) -> Camera:
    """Read a calibration. Of a stereo pair or a chain of cameras, it is the first.

    In place of a file, `60deg,640x480` gives a field of view and `800px,640x480` a focal length.
    """
    with about(path):
        return read_calibration(Path(path)).camera()


def camera_from_table(table: dict[str, Any]) -> Camera:
    """A scenario's `[camera]`."""
    with about("camera"):
        return from_table(table).camera()


def read_calibration(path: Path) -> Calibration:
    names_a_file = path.suffix[1:].isalpha() or path.exists()
    if not names_a_file and is_value(path.name):
        return from_value(path.name)
    if path.suffix.lower() == ".toml":
        table = read_toml(path, VERSION)
        table = table["camera"] if isinstance(table.get("camera"), dict) else table
        return from_document(table) if "camera_matrix" in table else from_table(table)
    return from_document(read_document(path))
