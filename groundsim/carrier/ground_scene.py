"""A made-up piece of ground, and how a given smear blurs it."""

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from groundsim.numerics.arrays import Array

SIDE_PX = 200


def town(seed: int) -> NDArray[np.float32]:
    """Fields, roads and a town, with brightness from 0 to 1."""
    rng, side = np.random.default_rng(seed), 4 * SIDE_PX
    picture = np.zeros((side, side), np.float32)
    cuts = [np.sort(np.r_[0, rng.integers(0, side, 8), side]).tolist() for _ in range(2)]
    for top in cuts[0]:
        for left in cuts[1]:
            picture[top:, left:] = rng.uniform(0.2, 0.55)
    for centre in rng.normal(side / 2, side / 7, (170, 2)):
        corners = cv2.boxPoints((tuple(centre), tuple(rng.uniform(8, 26, 2)), 20.0))
        cv2.fillPoly(picture, [corners.astype(np.int32)], rng.choice([0.05, 0.8, 1.0]).item())
    for a, b, c, d in rng.integers(0, side, (2, 4)).tolist():
        cv2.line(picture, (a, 0), (b, side), 0.85, 5)
        cv2.line(picture, (0, c), (side, d), 0.85, 5)
    small = cv2.resize(picture, (SIDE_PX, SIDE_PX), interpolation=cv2.INTER_AREA)
    return (small + rng.normal(0, 0.015, small.shape)).astype(np.float32)


def craters(seed: int) -> NDArray[np.float32]:
    """Bowls of every size under a low Sun, with brightness from 0 to 1."""
    rng, relief = np.random.default_rng(seed), np.zeros((SIDE_PX, SIDE_PX))
    rows, columns = np.indices(relief.shape)
    for radius in np.minimum(1.5 * (1 + rng.pareto(1.3, 300)), SIDE_PX / 5):
        row, column = rng.uniform(0, SIDE_PX, 2)
        relief += (
            0.2 * radius * np.minimum(((rows - row) ** 2 + (columns - column) ** 2) / radius**2, 1)
        )
    lit = 0.45 + np.diff(relief, append=relief[:, -1:]) + rng.normal(0, 0.015, relief.shape)
    return lit.clip(0, 1).astype(np.float32)


def smeared(scene: NDArray[np.float32], smear_px: Array) -> NDArray[np.float32]:
    """The mean of the scene as it slides along a vector (x, y)."""
    count = int(min(2 * np.hypot(*smear_px), 100)) + 3
    shifts = ((np.arange(count) + 0.5) / count - 0.5)[:, None] * smear_px[::-1]
    return np.mean(
        [ndimage.shift(scene, shift, order=1, mode="reflect") for shift in shifts], axis=0
    )
