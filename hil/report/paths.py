"""SVG paths in a square of `SIZE`, whose length is bounded however many points they are given."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundsim.numerics.arrays import Array

SIZE = 1000
DOT_CELL = 4, 25  # about one dot wide and high; a second dot in a cell would not be seen

_DOT = "h.01"  # too short to see, but for the round ends of its stroke


def line(x: Array, y: Array) -> str:
    """It breaks at NaN. Points that share a column are drawn as their extremes."""
    strokes = []
    for columns, least, most in _stretches(x, y, y):
        points = np.column_stack([columns, least, columns, most]).reshape(-1, 2)
        moved = np.diff(points, axis=0, prepend=-1).any(axis=1)
        strokes.append(f"M{_listed(points[moved])}{_DOT}")
    return "".join(strokes)


def band(x: Array, top: Array, bottom: Array) -> str:
    outlines = (
        np.vstack([np.column_stack([columns, least]), np.column_stack([columns, most])[::-1]])
        for columns, least, most in _stretches(x, top, bottom)
    )
    return "".join(f"M{_listed(points)}z" for points in outlines)


def dots(x: Array, y: Array) -> str:
    points = np.column_stack([x, y])[np.isfinite(y)].round().astype(int)
    across, down = (points // DOT_CELL).T
    _, firsts = np.unique(across * SIZE + down, return_index=True)
    return "".join(f"M{left} {top}{_DOT}" for left, top in points[firsts].tolist())


def spells(x: Array, held: NDArray[np.bool_], top: float = 0, bottom: float = SIZE) -> str:
    """A bar from each point at which something `held`, up to the next point."""
    columns, _, most = _by_column(x, held, held)
    edges = np.flatnonzero(np.diff(most, prepend=False, append=False))
    ends = np.append(columns, SIZE)[edges].reshape(-1, 2)
    return "".join(bar(left, right, top, bottom) for left, right in ends.tolist())


def bar(left: float, right: float, top: float, bottom: float) -> str:
    """Never too thin to see."""
    return f"M{left:.0f} {top:.0f}h{max(right - left, 2):.0f}V{bottom:.0f}H{left:.0f}z"


def _by_column(x: Array, lows: NDArray[Any], highs: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """Each whole `x`, with the least of its `lows` and the greatest of its `highs`."""
    order = np.argsort(x, kind="stable")
    columns, starts = np.unique(x[order].round(), return_index=True)
    return columns, np.fmin.reduceat(lows[order], starts), np.fmax.reduceat(highs[order], starts)


def _stretches(x: Array, lows: Array, highs: Array) -> list[NDArray[np.int64]]:
    """The same, for each series of columns that has no NaN."""
    table = np.array(_by_column(x, lows, highs)).clip(-10 * SIZE, 10 * SIZE).round()
    edges = np.flatnonzero(np.diff(np.isfinite(table).all(axis=0), prepend=False, append=False))
    return [table[:, first:after].astype(np.int64) for first, after in edges.reshape(-1, 2)]


def _listed(points: NDArray[np.int64]) -> str:
    return " ".join(map(str, points.ravel().tolist()))
