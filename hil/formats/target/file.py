"""Target files."""

import json
import re
from os import PathLike
from pathlib import Path

import tomli_w

from hil.formats.files import limits
from hil.formats.files.reading import about
from hil.formats.files.signature import COMMENT
from hil.formats.target.table import landmarks, table_of_points
from hil.formats.text.reading import parse_toml, read_text
from onboard.interface.errors import InputError
from onboard.interface.schema import build, plain
from onboard.interface.target import Target

VERSION = 1


def load_target(path: str | PathLike[str]) -> Target:
    """Read a target's TOML file, or a CSV file of its points."""
    file = Path(path)
    with about(path):
        text = read_text(file, limits.SETTINGS_MB)
        if file.suffix.lower() == ".toml" or re.search(r"(?i)position_m\W?\s*=", text):
            return build(Target, parse_toml(text, VERSION))
        if table := table_of_points(text):
            return Target(landmarks(table), file.stem)
        raise InputError("it is neither TOML nor CSV under a header such as name,x_mm,y_mm,z_mm")


def write_target(path: Path, target: Target) -> None:
    table = json.loads(json.dumps(target, default=plain))
    path.write_text(COMMENT + tomli_w.dumps({"version": VERSION} | table), encoding="utf-8")
