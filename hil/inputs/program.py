"""Attitude program files."""

from datetime import datetime
from os import PathLike
from pathlib import Path

from hil.inputs import limits
from hil.inputs.text import about, read_toml
from onboard.link.errors import require
from onboard.link.program import Program
from onboard.link.schema import build

VERSION = 1


def load_program(path: str | PathLike[str]) -> tuple[Program, datetime | None]:
    """Read a program's TOML file, and the epoch that its times count from, if it has one."""
    with about(path):
        table = read_toml(Path(path), VERSION, limits.PROGRAM_MB)
        epoch = table.pop("epoch", None)
        require(
            epoch is None or (isinstance(epoch, datetime) and epoch.tzinfo),
            "epoch: expected a time with its zone and no quotes, such as 2012-01-25T02:30:00Z",
        )
        return build(Program, table), epoch
