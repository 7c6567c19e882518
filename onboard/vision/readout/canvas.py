"""A whole frame, pieced together from the parts of it that were read."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.vision.spots.image import LEAST_NOISE, MEAN_GAP

Window = tuple[int, int, int, int]  # x, y, width and height


def paste(canvas: NDArray[Any], windows: Sequence[Window], samples: NDArray[Any]) -> None:
    start = 0
    for x, y, width, height in windows:
        end = start + width * height
        canvas[y : y + height, x : x + width] = samples[start:end].reshape(height, width)
        start = end


def enlarge(canvas: NDArray[Any], binned: NDArray[Any], binning: int) -> None:
    """Fill the canvas by linear interpolation between the centres of the bins."""
    stretched = binned.astype(np.float32)
    for size in reversed(canvas.shape):
        place = ((np.arange(size, dtype=np.float32) + 0.5) / binning - 0.5).clip(0)
        before = np.minimum(place.astype(int), stretched.shape[1] - 1)
        after = np.minimum(before + 1, stretched.shape[1] - 1)
        columns = stretched.T
        stretched = columns[before] + (place % 1)[:, None] * (columns[after] - columns[before])
    canvas[:] = stretched + 0.5


def noise_of(samples: NDArray[Any]) -> float:
    """From the gaps between neighbours, less those wide enough to be edges."""
    gaps = np.abs(np.diff(samples.ravel().astype(np.float32)))
    edge = 4.0 * max(float(np.median(gaps)), 1.0)
    return max(float(gaps[gaps <= edge].mean()) / MEAN_GAP, LEAST_NOISE)


def around(u: float, v: float, half_px: float, shape: tuple[int, int]) -> Window:
    left, top = max(math.floor(u - half_px), 0), max(math.floor(v - half_px), 0)
    right, bottom = min(math.ceil(u + half_px), shape[1]), min(math.ceil(v + half_px), shape[0])
    return left, top, right - left, bottom - top
