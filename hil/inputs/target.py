"""Target files."""

import re
from os import PathLike
from pathlib import Path

from hil.inputs import limits
from hil.inputs.target_table import landmarks, table_of_points
from hil.inputs.text.reading import about, parse_toml, read_text
from onboard.link.errors import InputError
from onboard.link.schema import build
from onboard.link.target import Target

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
