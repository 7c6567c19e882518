"""Target files."""

from os import PathLike
from pathlib import Path

from hil.inputs.text import about, read_toml
from onboard.link.schema import build
from onboard.link.target import Target

VERSION = 1


def load_target(path: str | PathLike[str]) -> Target:
    """Read a target's TOML file."""
    with about(path):
        return build(Target, read_toml(Path(path), VERSION))
