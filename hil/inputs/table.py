"""CSV tables, as spreadsheets in any locale save them."""

import csv
import io
import math
from collections.abc import Iterator, Sequence

from onboard.link.errors import InputError, require


def rows(text: str, columns: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """The wanted cells of each row under the header, whichever delimiter that shows."""
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            titles = ([cell.strip().lower() for cell in row] for row in reader)
            header = next((row for row in titles if set(columns) <= set(row)), None)
            if header is None:
                continue
            places = [header.index(column) for column in columns]
            for row in reader:
                cells = [cell.strip() for cell in row]
                if any(cells):
                    require(
                        max(places) < len(cells) and not any(cells[len(header) :]),
                        f"line {reader.line_num} has {len(cells)} cells, not {len(header)}",
                    )
                    yield reader.line_num, [cells[place] for place in places]
        except csv.Error as error:
            raise InputError(f"line {reader.line_num} is not valid CSV: {error}") from None
        return
    raise InputError(f"it needs a header row with the columns {', '.join(columns)}")


def number(cell: str, remedy: str) -> float:
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    require(math.isfinite(value), f"{cell!r} is not a finite number; {remedy}")
    return value
