"""CSV tables, as spreadsheets in any locale save them."""

import csv
import difflib
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest

from hil.formats.text.numerals import DecimalMarks, number
from onboard.interface.errors import InputError, require

__all__ = ["Table", "find_table", "misspelling", "number", "rows", "table_with"]

TITLE_LINES = 200  # that may come before the header

_DELIMITERS = ",;\t| "
_UNITS = {"m", "cm", "mm", "in", "ft", "px", "deg", "s"}  # that show a row to be one of units


@dataclass(frozen=True)
class Table:
    text: str
    delimiter: str
    header_line: int
    titles: list[str]  # in lower case, with `X (mm)` as `x_mm`

    def rows(self, columns: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
        """Each row's line, and its cells in the given columns."""
        for column in columns:
            require(self.titles.count(column) == 1, f"the column {column} is there twice")
        places, width = [self.titles.index(column) for column in columns], len(self.titles)
        units = [unit if (unit := each.rpartition("_")[2]) in _UNITS else "" for each in columns]
        marks = DecimalMarks()
        for line, cells in _records(self.text, self.delimiter):
            if line <= self.header_line or self._is_filler(cells):
                continue
            if max(places) >= len(cells) or any(cells[width:]):
                advice = "; with decimal commas, separate the cells by semicolons"
                advice *= self.delimiter == "," and len(cells) > width
                raise InputError(f"line {line} has {len(cells)} cells, not {width}{advice}")
            wanted = [_bare(cells[place], unit) for place, unit in zip(places, units, strict=True)]
            marks.note(line, wanted)
            yield line, wanted
        marks.check(presumed="." if self.delimiter == "," else None)

    def _is_filler(self, cells: list[str]) -> bool:
        """A blank row, a rule, a comment, or the header again where two files were joined."""
        if (
            not any(cell.strip("-") for cell in cells)
            or cells[0].startswith("# ")
            or cells[0] == "#"
        ):
            return True
        if cells[0].startswith("#") and not any(cells[1:]):
            return True
        return _title(cells[0]) == self.titles[0] and _titles(cells) == self.titles


def rows(text: str, columns: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """The wanted cells of each row under the header, whichever delimiter that shows."""
    return table_with(text, columns).rows(columns)


def table_with(text: str, columns: Sequence[str]) -> Table:
    table = find_table(text, lambda titles: sum(column in titles for column in columns))
    if missing := [column for column in columns if column not in table.titles]:
        advice = misspelling(missing, set(table.titles) - set(columns))
        lacks = f"; it lacks {', '.join(missing)}" * (len(missing) < len(columns))
        raise InputError(
            f"it needs a header row with the columns {', '.join(columns)}{lacks}{advice}"
        )
    return table


def find_table(text: str, score: Callable[[list[str]], int]) -> Table:
    """Under the row, and with the delimiter, whose titles score highest."""
    head = list(islice(_lines(text[: 1 << 18]), TITLE_LINES))
    tables = []
    for delimiter in _DELIMITERS:
        candidates = [_titles(_cells(line, delimiter)) for line in head]
        for line, (titles, below) in enumerate(pairwise([*candidates, [], []]), start=1):
            if _UNITS & set(below) and not re.search(r"\d", "".join(below)):
                tables.append(Table(text, delimiter, line + 1, _with_units(titles, below)))
            else:
                tables.append(Table(text, delimiter, line, titles))
    return max(tables, key=lambda table: score(table.titles))


def misspelling(wanted: Sequence[str], titles: Collection[str]) -> str:
    """The end of a message, if one of the titles is nearly one that is wanted."""
    for title in sorted(title for title in titles if len(title) < 40):
        if nearest := difflib.get_close_matches(title, wanted, n=1, cutoff=0.7):
            return f"; for {title!r}, did you mean {nearest[0]!r}?"
    return ""


def _lines(text: str) -> Iterator[str]:
    """One at a time, since a list or a `StringIO` would take several times the text's memory."""
    return (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = (line.strip() for line in _lines(text)) if delimiter == " " else _lines(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, [cell.strip() for cell in row]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not valid CSV: {error}") from None


def _cells(line: str, delimiter: str) -> list[str]:
    """Of a line that may be the header, which numpy writes as a comment."""
    return next(_records(re.sub(r"^# +", "", line[:10_000]), delimiter), (0, []))[1]


def _bare(cell: str, unit: str) -> str:
    """Less the unit, if it repeats that of its column."""
    digits = cell.removesuffix(unit).rstrip()
    return digits if digits[-1:].isdigit() else cell


def _with_units(titles: list[str], units: list[str]) -> list[str]:
    return [
        f"{title}_{unit}" if unit in _UNITS and not title.endswith(f"_{unit}") else title
        for title, unit in zip_longest(titles, units, fillvalue="")
    ]


def _titles(cells: list[str]) -> list[str]:
    return list(map(_title, cells))


def _title(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", cell.lower()).strip("_")
