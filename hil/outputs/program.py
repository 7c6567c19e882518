"""Writes the attitude program files that `hil.inputs.program` reads."""

import json
from datetime import UTC, datetime
from pathlib import Path

import tomli_w

from hil.inputs.program import VERSION
from hil.outputs.signature import COMMENT
from onboard.link.program import Program
from onboard.link.schema import plain


def write_program(path: Path, program: Program, epoch: datetime) -> None:
    table = json.loads(json.dumps(program, default=plain))
    for step in table["step"]:
        if not step["knots"]:
            del step["knots"]
    heading = {"version": VERSION, "epoch": epoch.astimezone(UTC)}
    path.write_text(COMMENT + tomli_w.dumps(heading | table), encoding="utf-8")
