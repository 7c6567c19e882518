"""Attitude program files."""

import re
from datetime import datetime
from os import PathLike
from pathlib import Path

from hil.inputs import limits
from hil.inputs.text.reading import about, parse_toml, read_text
from hil.inputs.times import parse_time
from onboard.link.errors import require
from onboard.link.program import MAX_KNOTS, Program
from onboard.link.schema import build

VERSION = 1


def load_program(path: str | PathLike[str]) -> tuple[Program, datetime | None]:
    """Read a program's TOML file, and the epoch that its times count from, if it has one."""
    with about(path):
        text = read_text(Path(path), limits.PROGRAM_MB)
        # Each knot has one of these, and parsing millions of them would take many seconds.
        knots = len(re.findall(r"(?i)quaternion[\"' \t]*=", text))
        require(knots <= MAX_KNOTS, f"it is over the limit of {MAX_KNOTS:,} knots")
        table = parse_toml(text, VERSION)
        if isinstance(table.get("epoch"), str):
            with about("epoch"):
                table["epoch"] = parse_time(table["epoch"])
        epoch = table.pop("epoch", None)
        require(
            epoch is None or (isinstance(epoch, datetime) and epoch.tzinfo),
            "epoch: expected a time with its zone, such as 2012-01-25T02:30:00Z",
        )
        return build(Program, table), epoch
