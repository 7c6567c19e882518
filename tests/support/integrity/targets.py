"""Random targets, each about a metre across. The side that is to be seen faces -z."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from onboard import Box, Landmark, Target


class Drawn(NamedTuple):
    target: Target
    symmetric: bool = False
    widest_deg: float = 180.0  # by which it may be turned from facing the camera
    spans_px: tuple[float, float] = (90.0, 400.0)


def sparse(rng):
    """A box with 5 to 12 balls on stalks, which may be sunlit, or some of them the tips of rods."""
    size, count = rng.uniform(0.2, 0.4, 3), rng.integers(5, 13)
    points = _apart(lambda: directions(rng) * rng.uniform(0.38, 0.6), count, 0.15)
    light = rng.choice([None, "sun"])
    marks = _marks(points, rng.uniform(0.006, 0.018), light=light)
    for k in range(rng.choice([0, 0, 0, 3]) if light is None else 0):
        root = points[k] * np.min(0.5 * size / np.abs(points[k]))
        marks[k] = replace(marks[k], kind="tip", root_m=tuple(root), radius_m=0.004)
    return Drawn(Target(tuple(marks), box=(Box((0, 0, 0), tuple(size)),)))


def leds(rng):
    """A box with 3 to 5 lamps on each face."""
    half, marks = rng.uniform(0.2, 0.35, 3), []
    for normal in np.vstack([np.eye(3), -np.eye(3)]):
        across = half * (normal == 0)
        spots = _apart(lambda at=across: at * rng.uniform(-0.85, 0.85, 3), rng.integers(3, 6), 0.1)
        marks += _marks(spots + normal * half, 0.008, len(marks), normal=tuple(normal))
    return Drawn(Target(tuple(marks), box=(Box((0, 0, 0), tuple(2 * half)),)), spans_px=(130, 400))


def flat(rng):
    """A plate with 5 to 12 dots."""
    points = _apart(lambda: np.append(rng.uniform(-0.4, 0.4, 2), 0), rng.integers(5, 13), 0.15)
    return Drawn(_plate(rng, points, rng.uniform(0.01, 0.035)), widest_deg=50)


def symmetric(rng):
    """Balls or dots that look the same after a half, a third or a quarter of a turn."""
    fold, is_flat = rng.integers(2, 5), rng.random() < 0.5
    radii = np.linspace(0.5, 0.22, 3)[: rng.integers(1 + (fold < 4), 4)]
    places = radii * np.exp(1j * rng.uniform(0, 2 * np.pi, len(radii)))
    places = np.outer(np.exp(2j * np.pi * np.arange(fold) / fold), places).ravel()
    heights = np.tile(rng.uniform(-0.25, 0.25, len(radii)) * (not is_flat), fold)
    points = np.column_stack([places.real, places.imag, heights])
    if is_flat:
        return Drawn(_plate(rng, points, rng.uniform(0.01, 0.03)), True, 50)
    return Drawn(Target(tuple(_marks(points, rng.uniform(0.006, 0.018)))), True)


def grid(rng):
    """A board of 16 to 256 dots. Staggered, with an odd number of rows, it has only one way up."""
    columns, rows = (rng.integers(4, 17 if rng.random() < 0.3 else 11) for _ in range(2))
    staggered = rng.random() < 0.4
    x, y = np.meshgrid(np.arange(columns, dtype=float), np.arange(rows, dtype=float))
    x, y = (x + 0.5 * (y % 2), 0.7 * y) if staggered else (x, y)
    pitch = 1 / np.hypot(np.ptp(x), np.ptp(y))
    points = pitch * np.column_stack(
        [x.ravel() - x.max() / 2, y.ravel() - y.max() / 2, 0 * x.ravel()]
    )
    target = _plate(rng, points, pitch * rng.uniform(0.12, 0.22))
    return Drawn(target, not (staggered and rows % 2), 45, (max(16 / pitch, 150), 480))


KINDS = {each.__name__: each for each in (sparse, leds, flat, symmetric, grid)}


def directions(rng):
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def _plate(rng, points, radius_m):
    polarity = str(rng.choice(["bright", "dark"]))
    marks = _marks(points, radius_m, polarity=polarity, normal=(0.0, 0.0, -1.0))
    width, height = 2 * np.abs(points[:, :2]).max(axis=0) + radius_m * rng.uniform(5, 12)
    return Target(tuple(marks), box=(Box((0, 0, 0.005), (width, height, 0.01)),))


def _marks(points, radius_m, first=0, **keys):
    return [
        Landmark(f"L{k}", tuple(point.tolist()), float(radius_m), **keys)
        for k, point in enumerate(points, first)
    ]


def _apart(draw, count, least_m):
    points = [draw()]
    while len(points) < count:
        if np.linalg.norm(np.array(points) - (point := draw()), axis=1).min() > least_m:
            points.append(point)
    return np.array(points)
