"""Another detector's points: CSV with the columns frame, name, u_px and v_px."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil.console import notice
from hil.formats.files.reading import about
from hil.formats.text.reading import read_text
from hil.formats.text.table import Table, number, table_with
from onboard.interface.errors import InputError, require
from onboard.interface.schema import suggestion

COLUMNS = ("frame", "name", "u_px", "v_px")
WEIGHTS = ("sigma_px", "confidence")  # the first that a file has is used

_UNSEEN = re.compile(r"(?i)[-+]?nan|#?n/?a|null|none|-*")
_LIKE_A_WEIGHT = re.compile("sigma|std|conf(?!ig)|score|likelihood|prob|weight|visib|valid")


class Points(NamedTuple):
    """For each frame in order, a row for each landmark: u, v and its weight, or NaN if unseen."""

    frames: dict[int, NDArray[np.float64]]
    weight: str | None  # which of `WEIGHTS` that is


def load_points(path: Path, names: Sequence[str]) -> Points:
    frames: dict[int, NDArray[np.float64]] = {}
    places = {name: place for place, name in enumerate(names)}
    with about(path):
        table = table_with(read_text(path), COLUMNS)
        weight = _weight_column(table, path)
        for line, (frame, name, u, v, *rest) in table.rows([*COLUMNS, *filter(None, [weight])]):
            with about(f"line {line}"):
                frame = re.sub(r"[.,]0*$", "", frame)  # as pandas writes a column that has a gap
                whole = frame.isdecimal() and len(frame) < 19
                require(whole, f"the frame {frame!r:.40} is not a whole number from 0")
                if name not in places:
                    raise InputError(f"no landmark is named {name!r}; {suggestion(name, names)}")
                if int(frame) not in frames:
                    frames[int(frame)] = np.full((len(names), 3), np.nan)
                row = frames[int(frame)][places[name]]
                require(np.isnan(row[0]), f"{name!r} is in frame {frame} twice")
                if not (_UNSEEN.fullmatch(u) or _UNSEEN.fullmatch(v)):
                    row[:] = _point(u, v, weight, *rest)
        require(frames, "it has no points")
    return Points(dict(sorted(frames.items())), weight)


def _weight_column(table: Table, path: Path) -> str | None:
    weight = next((each for each in WEIGHTS if each in table.titles), None)
    if not weight and (title := next(filter(_LIKE_A_WEIGHT.search, table.titles), None)):
        notice(
            f"{path}: the column {title!r:.40} is not read. To weigh the points by it, title it "
            "sigma_px, or confidence if it is from 0 to 1."
        )
    return weight


def _point(u: str, v: str, weight: str | None, cell: str = "1") -> tuple[float, float, float]:
    remedy = "for a point that was not seen, leave u_px and v_px empty"
    value = number(cell, f"every point that was seen needs its {weight}")
    require(weight != "sigma_px" or value > 0, f"sigma_px must be positive, not {value:g}")
    require(
        weight != "confidence" or 0 <= value <= 1, f"confidence must be from 0 to 1, not {value:g}"
    )
    return (number(u, remedy), number(v, remedy), value) if value else (np.nan, np.nan, np.nan)
