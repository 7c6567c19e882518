"""CSV tables, as spreadsheets in any locale save them."""

import csv
import difflib
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from onboard.link.errors import InputError, require

TITLE_LINES = 200  # that may come before the header

_DELIMITERS = ",;\t| "
_DECIMAL = re.compile(r"[-+−]?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ '\u2019.,])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?")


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
        marks = _DecimalMarks()
        for line, cells in _records(self.text, self.delimiter):
            if line <= self.header_line or self._is_filler(cells):
                continue
            if max(places) >= len(cells) or any(cells[width:]):
                advice = "; with decimal commas, separate the cells by semicolons"
                advice *= self.delimiter == "," and len(cells) > width
                raise InputError(f"line {line} has {len(cells)} cells, not {width}{advice}")
            wanted = [cells[place] for place in places]
            marks.note(line, wanted)
            yield line, wanted
        marks.check(presumed="." if self.delimiter == "," else None)

    def _is_filler(self, cells: list[str]) -> bool:
        """A blank row, a comment, or the header again where two files were joined."""
        if not any(cells) or cells[0].startswith("# ") or cells[0] == "#":
            return True
        if cells[0].startswith("#") and not any(cells[1:]):
            return True
        return _title(cells[0]) == self.titles[0] and _titles(cells) == self.titles


def rows(text: str, columns: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """The wanted cells of each row under the header, whichever delimiter that shows."""
    table = find_table(text, lambda titles: sum(column in titles for column in columns))
    if missing := [column for column in columns if column not in table.titles]:
        advice = misspelling(missing, set(table.titles) - set(columns))
        raise InputError(f"it needs a header row with the columns {', '.join(columns)}{advice}")
    return table.rows(columns)


def find_table(text: str, score: Callable[[list[str]], int]) -> Table:
    """Under the row, and with the delimiter, whose titles score highest."""
    head = "".join(islice(_lines(text[: 1 << 18]), TITLE_LINES))
    tables = [
        Table(text, delimiter, line, _titles(_cells(row, delimiter)))
        for delimiter in _DELIMITERS
        for line, row in enumerate(head.split("\n"), start=1)
    ]
    return max(tables, key=lambda table: score(table.titles))


def misspelling(wanted: Sequence[str], titles: Collection[str]) -> str:
    """The end of a message, if one of the titles is nearly one that is wanted."""
    for title in sorted(title for title in titles if len(title) < 40):
        if nearest := difflib.get_close_matches(title, wanted, n=1, cutoff=0.7):
            return f"; for {title!r}, did you mean {nearest[0]!r}?"
    return ""


def number(cell: str, remedy: str) -> float:
    """With a decimal point or comma, and with or without marks between the thousands."""
    digits = cell.replace("−", "-").replace("–", "-")
    if not _DECIMAL.fullmatch(digits) and (grouped := _GROUPED.fullmatch(digits)):
        digits = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    try:
        value = math.nan if "_" in digits else float(digits.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{cell!r:.40} is not a finite number; {remedy}")
    return value


class _DecimalMarks:
    """`1,234` is taken for a fraction, unless the rest of its table puts that in doubt."""

    def __init__(self) -> None:
        self._sure: set[str] = set()
        self._doubtful: dict[str, tuple[int, str]] = {}

    def note(self, line: int, cells: list[str]) -> None:
        for cell in cells:
            if found := _DECIMAL.fullmatch(cell):
                if _MAYBE_THOUSANDS.fullmatch(cell):
                    self._doubtful.setdefault(found[1], (line, cell))
                else:
                    self._sure.add(found[1])
            elif (found := _GROUPED.fullmatch(cell)) and found[3]:
                self._sure.add(found[3][0])

    def check(self, presumed: str | None) -> None:
        used = self._sure or ({presumed} if presumed else set(self._doubtful))
        for mark, (line, cell) in self._doubtful.items():
            require(
                used == {mark},
                f"line {line}: {cell!r} could be {cell.replace(mark, '')} or "
                f"{cell.replace(',', '.')}; use one decimal mark, and none between the thousands",
            )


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


def _titles(cells: list[str]) -> list[str]:
    return list(map(_title, cells))


def _title(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", cell.lower()).strip("_")
