"""A sensor's region readout, from a frame that it holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.interface.errors import require


def read_out(
    frame: NDArray[Any], windows: Sequence[tuple[int, int, int, int]], binning: int
) -> NDArray[Any]:
    """The samples of each window, row by row, one window after another."""
    parts = []
    for x, y, width, height in windows:
        part = frame[y : y + height, x : x + width]
        require(
            part.shape == (height, width)
            and binning > 0
            and not width % binning + height % binning,
            f"the flight software asked for a window that the frame lacks, at ({x}, {y})",
        )
        if binning > 1:
            bins = part.reshape(height // binning, binning, width // binning, binning)
            part = np.rint(bins.mean(axis=(1, 3))).astype(frame.dtype)
        parts.append(part.ravel())
    return np.concatenate(parts)
