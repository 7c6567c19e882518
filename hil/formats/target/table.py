"""A target from a CSV table of its points, whose unit the table must state."""

import re
from typing import Any

from hil.formats.files.reading import about
from hil.formats.text.table import Table, find_table, misspelling, number
from hil.formats.text.units import metres_in
from onboard.interface.errors import require
from onboard.interface.schema import build
from onboard.interface.target import MAX_LANDMARKS, Landmark

_NAMES = ("name", "landmark", "label", "point", "id")
_SUMMARIES = ("total", "sum", "mean", "average", "итого", "сумма")
_WORDS = ("polarity", "kind")
_LED = ("intensity_w_sr", "beam_deg")
_SUNLIT = ("light", "albedo")  # a spreadsheet may use these titles for notes of its own
_POSITION, _ROOT, _NORMAL = (
    tuple(f"{prefix}{axis}" for axis in "xyz") for prefix in ("", "root_", "normal_")
)
_SIGMAS = ("sigma", *(f"sigma_{axis}" for axis in "xyz"))  # the largest serves for every axis
_LENGTHS = (*_POSITION, *_ROOT, "radius", "diameter", *_SIGMAS)
_UNIT = ("unit", "units")


def table_of_points(text: str) -> Table | None:
    """The table in a text, if it has a header for two axes or more."""
    table = find_table(text, _axes)
    return table if _axes(table.titles) >= 2 else None


def landmarks(table: Table) -> tuple[Landmark, ...]:
    """Points with no column of names are named by their count, from 1."""
    columns = _columns(table.titles)
    stated = _stated_unit(table, columns)
    found: list[Landmark] = []
    for line, cells in table.rows(list(columns.values())):
        require(len(found) < MAX_LANDMARKS, f"it is over the limit of {MAX_LANDMARKS} landmarks")
        row = {key: cell for key, cell in zip(columns, cells, strict=True) if cell}
        with about(f"line {line}"):
            require("name" in row or "name" not in columns, "the point has no name")
            summary = row.get("name", "").lower() in _SUMMARIES
            require(not summary, f"{row.get('name')!r} looks like a summary; remove or rename it")
            lengths = {
                key: number(row[key], f"check {columns[key]}")
                * _metres(_split(columns[key])[1] or row.get("unit") or stated)
                for key in _LENGTHS
                if key in row
            }
            found.append(_landmark({"name": str(len(found) + 1)} | row, lengths))
    return tuple(found)


def _axes(titles: list[str]) -> int:
    return len({_split(title)[0] for title in titles} & set(_POSITION))


def _split(title: str) -> tuple[str, str]:
    """`root_x_mm` is a length and its unit."""
    key, _, unit = title.rpartition("_")
    return (key, unit) if key in _LENGTHS and title not in _LENGTHS else (title, "")


def _columns(titles: list[str]) -> dict[str, str]:
    """The title of each column that is read. A spreadsheet's other columns are left alone."""
    columns: dict[str, str] = {}
    for title in titles:
        key = "unit" if title in _UNIT else _split(title)[0]
        if key in (*_LENGTHS, *_NORMAL, *_LED, *_SUNLIT, *_WORDS, "unit"):
            require(key not in columns, f"it has two columns for {key}; remove one")
            columns[key] = title
    if name := next((name for name in _NAMES if name in titles), None):
        columns["name"] = name
    unit = _split(columns.get("x", ""))[1]
    unused = [key for key in ("name", *_WORDS, *_NORMAL, *_LENGTHS) if key not in columns]
    unused = [key for key in unused if key not in _SIGMAS[1:]]
    wanted = [f"{key}_{unit}" if unit and key in _LENGTHS else key for key in unused]
    advice = misspelling(wanted, set(titles) - set(columns.values()))
    require(not advice, f"it has an unknown column{advice}")
    for axis in _POSITION:
        require(axis in columns, f"it has no column for {axis}; a flat target has zeros there")
    if "name" not in columns and titles[0] not in columns.values():
        columns["name"] = titles[0]  # under whatever title, in whatever language
    return columns


def _stated_unit(table: Table, columns: dict[str, str]) -> str:
    """For lengths that have none of their own: from a title row, or else from the axes."""
    heading = "\n".join(table.text.split("\n")[: table.header_line - 1]).lower()
    if found := re.search(r"\bunits?\s*[:=,;\t]\s*(\w+)", heading):
        return found[1]
    units = {_split(columns[axis])[1] for axis in _POSITION}
    return units.pop() if len(units) == 1 else ""


def _metres(unit: str) -> float:
    require(unit, "the lengths have no unit; title the columns like x_mm, or add a column `unit`")
    return metres_in(unit)


def _landmark(row: dict[str, str], lengths: dict[str, float]) -> Landmark:
    numbers = lengths | {key: number(row[key], f"check {key}") for key in _NORMAL if key in row}
    fields: dict[str, Any] = {key: row[key].lower() for key in _WORDS if key in row}
    is_sunlit = "sun" in row.get("light", "").lower()
    fields |= {"light": "sun"} if is_sunlit else {}
    optional = (*_LED, "albedo") if is_sunlit else _LED
    fields |= {key: number(row[key], f"check {key}") for key in optional if key in row}
    for field, keys in {"position_m": _POSITION, "root_m": _ROOT, "normal": _NORMAL}.items():
        missing = [key for key in keys if key not in numbers]
        if keys is _POSITION or len(missing) < len(keys):
            require(not missing, f"it has no {' or '.join(missing)}")
            fields[field] = [numbers[key] for key in keys]
    if sigmas_m := [lengths[key] for key in _SIGMAS if key in lengths]:
        require(min(sigmas_m) >= 0, "a sigma cannot be negative")
        fields["sigma_mm"] = 1e3 * max(sigmas_m)
    radius_m = lengths.get("radius", lengths.get("diameter", 0.0) / 2)
    return build(Landmark, fields | {"name": row["name"], "radius_m": radius_m})
