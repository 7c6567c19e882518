"""Another detector's points: CSV with the columns frame, name, u_px and v_px."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hil.inputs.text import about, read_text
from onboard.link.errors import InputError, require
from onboard.link.schema import suggestion

COLUMNS = ("frame", "name", "u_px", "v_px")


def load_points(path: Path, names: Sequence[str]) -> dict[int, NDArray[np.float64]]:
    """For each frame in order, a row (u, v) for each of `names`, NaN where it was not seen."""
    frames: dict[int, NDArray[np.float64]] = {}
    places = {name: place for place, name in enumerate(names)}
    with about(path):
        for line, (frame, name, u, v) in _rows(read_text(path)):
            with about(f"line {line}"):
                require(frame.isdecimal(), f"the frame {frame!r} is not a whole number from 0")
                if name not in places:
                    raise InputError(f"no landmark is named {name!r}; {suggestion(name, names)}")
                pixels = frames.setdefault(int(frame), np.full((len(names), 2), np.nan))
                require(np.isnan(pixels[places[name], 0]), f"{name!r} is in frame {frame} twice")
                if u or v:
                    pixels[places[name]] = _number(u), _number(v)
        require(frames, "it has no points")
    return dict(sorted(frames.items()))


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """The wanted cells of each row under the header, whichever delimiter that shows."""
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            titles = ([cell.strip().lower() for cell in row] for row in reader)
            header = next((row for row in titles if set(COLUMNS) <= set(row)), None)
            if header is None:
                continue
            places = [header.index(column) for column in COLUMNS]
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
    raise InputError(f"it needs a header row with the columns {', '.join(COLUMNS)}")


def _number(cell: str) -> float:
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    require(math.isfinite(value), f"{cell!r} is not a finite number; leave out a point not seen")
    return value
