"""What the design tools' commands share."""

from datetime import UTC, datetime
from typing import Any

from typer import Option

START = datetime(2025, 1, 1, tzinfo=UTC)  # of a circular orbit, so that its output is repeatable
ORBIT_FILE = "Instead, a TLE, an OMM, an OEM or the output of `coverage`."


def option(panel: str, text: str, metavar: str | None = "N") -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel=panel)


def given(**options: object) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None}


def moment(text: str, flag: str = "--time") -> datetime:
    from hil.formats.files.reading import about
    from hil.formats.text.times import parse_time

    with about(flag):
        return parse_time(text)
