"""What the design tools' commands share."""

from datetime import UTC, datetime
from typing import Any

from typer import Option

from onboard.link.errors import InputError, require

START = datetime(2025, 1, 1, tzinfo=UTC)  # of a circular orbit, so that its output is repeatable


def option(panel: str, text: str, metavar: str | None = "N") -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel=panel)


def given(**options: object) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None}


def moment(text: str) -> datetime:
    try:
        when = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--time: {text!r:.40} is not a time like 2025-01-01T09:30:00Z") from None
    require(1957 <= when.year <= 2200, "--time must be from 1957 to 2200")
    return when if when.tzinfo else when.replace(tzinfo=UTC)
