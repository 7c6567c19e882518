"""Interlaced video, whose even and odd rows are two exposures."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, Literal

import cv2
import numpy as np
from numpy.typing import NDArray

Scan = Literal["progressive", "top field first", "bottom field first"]

_CLEARLY = 2.0  # times the other's change; a steady motion gives from 3 to 9
_MOVED = 0.15  # of the range of brightness


def fields(pixels: NDArray[Any], scan: Scan) -> list[NDArray[Any]]:
    """A frame's exposures in order, each of the frame's own size."""
    if scan == "progressive":
        return [pixels]
    return [_field(pixels, first) for first in ((0, 1) if scan == "top field first" else (1, 0))]


def _field(pixels: NDArray[Any], first: int) -> NDArray[Any]:
    """Rows stay in place, and each gap takes its neighbours' mean, which moves no centroid."""
    around = np.pad(pixels, ((1, 1), (0, 0)), "reflect")
    gaps = slice(1 - first, None, 2)
    field = pixels.copy()
    field[gaps] = (around[:-2][gaps].astype(np.uint32) + around[2:][gaps] + 1) // 2
    return field


def evident_scan(frames: Iterable[NDArray[Any]]) -> Scan | None:
    """What the motion in some frames shows, if it is plain. Files are often marked wrongly."""
    votes = Counter(_vote(*pair) for pair in pairwise(map(_coarse_fields, frames)))
    scan, count = votes.most_common(1)[0] if votes else (None, 0)
    return scan if count >= max(3, 0.75 * votes.total()) else None


def _coarse_fields(pixels: NDArray[Any]) -> list[NDArray[Any]]:
    """Blurred until the two differ by motion alone, and not by noise or fine detail."""
    both = (
        cv2.blur(_field(pixels, first).astype(np.float32), (8, 8))[::4, ::4] for first in (0, 1)
    )
    return [each - each.mean() for each in both]


def _vote(before: list[NDArray[Any]], after: list[NDArray[Any]]) -> Scan | None:
    """A field is as like the next in time as it is like its partner, and less like any other."""
    (top, bottom), (next_top, next_bottom) = before, after
    within = _change(top, bottom)
    if_top_first, if_bottom_first = _change(bottom, next_top), _change(top, next_bottom)
    least, most = sorted((if_top_first, if_bottom_first))
    if least > _CLEARLY * within:
        # Compression can make a frame's fields alike too, but only where little moves.
        moved = np.abs(next_top - top).max() > _MOVED * np.ptp(top)
        return "progressive" if moved and most < _CLEARLY * least else None
    if most > _CLEARLY * max(least, within):
        return "top field first" if if_top_first == least else "bottom field first"
    return None


def _change(one: NDArray[Any], other: NDArray[Any]) -> float:
    return float(np.square(one - other).sum())
