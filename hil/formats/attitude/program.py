"""Attitude program files."""

import json
import re
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

import tomli_w

from hil.formats.files import limits
from hil.formats.files.reading import about
from hil.formats.files.signature import COMMENT
from hil.formats.text.reading import parse_toml, read_text
from hil.formats.text.times import parse_time
from onboard.interface.errors import require
from onboard.interface.program import MAX_KNOTS, Program
from onboard.interface.schema import build, plain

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


def write_program(path: Path, program: Program, epoch: datetime) -> None:
    table = json.loads(json.dumps(program, default=plain))
    for step in table["step"]:
        if not step["knots"]:
            del step["knots"]
    heading = {"version": VERSION, "epoch": epoch.astimezone(UTC)}
    path.write_text(COMMENT + tomli_w.dumps(heading | table), encoding="utf-8")
