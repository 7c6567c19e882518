"""Brightness from a colour sensor's raw mosaic, at full resolution."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

SUM_BITS = 4  # the weights add up to 16


class BayerToGrey:
    """Weighs each pixel's 3×3 neighbours by [1 2 1] each way.

    At every pixel of every Bayer pattern, that gives red + 2 × green + blue, and moves no spot.
    Up to 12 bits the sum is kept whole, and beyond that it is rounded to 16.
    """

    def __init__(self, height: int, width: int, bits: int) -> None:
        self._shift = max(bits + SUM_BITS - 16, 0)
        kind = np.uint32 if self._shift else np.uint16
        self._across, self._sum = np.zeros((2, height, width), kind)

    def __call__(self, mosaic: NDArray[Any], out: NDArray[np.uint16]) -> NDArray[np.uint16]:
        total = self._sum if self._shift else out
        _smooth(mosaic.T, self._across.T)
        _smooth(self._across, total)
        if self._shift:
            total += 1 << (self._shift - 1)
            np.right_shift(total, self._shift, out=out, casting="unsafe")
        return out


def _smooth(rows: NDArray[Any], out: NDArray[Any]) -> None:
    """Down the rows. Beyond an edge is its mirror image, which keeps the colours in step."""
    np.add(rows[:-2], rows[2:], out=out[1:-1], dtype=out.dtype)
    for edge, inner in ((0, 1), (-1, -2)):
        np.add(rows[inner], rows[inner], out=out[edge], dtype=out.dtype)
    out += rows
    out += rows
