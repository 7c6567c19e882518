"""A page that is one file, with nothing to fetch."""

import base64
import math
from functools import cache
from pathlib import Path

import jinja2

NOT_MEASURED = "not measured"


def write_html(
    path: Path, template: str, *, name: str, passed: bool | None, software: str, **values: object
) -> None:
    """`passed` is None for a page with no verdict."""
    heading = {"name": name, "passed": passed, "software": software.capitalize()}
    page = _environment().get_template(template).render(heading | values)
    path.write_text(page, encoding="utf-8")


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hil.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["figure"] = _figure
    environment.filters["measured"] = _measured
    return environment


def _figure(value: float | None) -> str:
    if value is None:
        return "—"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def _measured(value: float | None, unit: str = "") -> str:
    return NOT_MEASURED if value is None or math.isnan(value) else _figure(value) + unit
