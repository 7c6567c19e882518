"""A page that is one file, with nothing to fetch and no script."""

import base64
from pathlib import Path

import jinja2


def write_html(
    path: Path, template: str, *, name: str, passed: bool, software: str, **values: object
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hil.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["figure"] = _figure
    heading = {"name": name, "passed": passed, "software": software.capitalize()}
    path.write_text(environment.get_template(template).render(heading | values), encoding="utf-8")


def _figure(value: float | None) -> str:
    if value is None:
        return "—"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
