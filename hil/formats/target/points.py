"""Another detector's points: CSV with the columns frame, name, u_px and v_px."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hil.formats.files.reading import about
from hil.formats.text.reading import read_text
from hil.formats.text.table import number, rows
from onboard.interface.errors import InputError, require
from onboard.interface.schema import suggestion

COLUMNS = ("frame", "name", "u_px", "v_px")

_UNSEEN = "leave out a point not seen"


def load_points(path: Path, names: Sequence[str]) -> dict[int, NDArray[np.float64]]:
    """For each frame in order, a row (u, v) for each of `names`, NaN where it was not seen."""
    frames: dict[int, NDArray[np.float64]] = {}
    places = {name: place for place, name in enumerate(names)}
    with about(path):
        for line, (frame, name, u, v) in rows(read_text(path), COLUMNS):
            with about(f"line {line}"):
                frame = re.sub(r"[.,]0*$", "", frame)  # as pandas writes a column that has a gap
                whole = frame.isdecimal() and len(frame) < 19
                require(whole, f"the frame {frame!r:.40} is not a whole number from 0")
                if name not in places:
                    raise InputError(f"no landmark is named {name!r}; {suggestion(name, names)}")
                if int(frame) not in frames:
                    frames[int(frame)] = np.full((len(names), 2), np.nan)
                pixels = frames[int(frame)]
                require(np.isnan(pixels[places[name], 0]), f"{name!r} is in frame {frame} twice")
                if u or v:
                    pixels[places[name]] = number(u, _UNSEEN), number(v, _UNSEEN)
        require(frames, "it has no points")
    return dict(sorted(frames.items()))
