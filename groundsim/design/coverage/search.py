"""The repeat orbits, in a range of heights, that best serve the swaths that one really has."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.design.coverage import lattice
from groundsim.design.coverage.circle import Circle
from groundsim.design.coverage.pattern import MAX_CELLS, Fleet, Pattern
from groundsim.design.coverage.plan import CoveragePlan, lay_out
from groundsim.design.coverage.request import CoverageRequest
from groundsim.numerics.arrays import Array
from onboard.interface.errors import require

Integers = NDArray[np.int64]

# Repeats are tried shortest first, until the narrowest trace spans three cells: a longer one has
# the same revisits as a shorter one nearby. These bound the count, however that turns out.
_FEWEST, _MOST = 2_000, 400_000
_APART = 2e-4  # of the orbits a day, which is about 1 km of height


class _Heights(NamedTuple):
    """What varies smoothly with height, tabled by rising orbits a day. Traces are in turns."""

    pace: Array
    whole: Array  # a row for each swath
    usable: Array  # less the margin, and the drift between the two sides


def search(request: CoverageRequest, count: int) -> list[CoveragePlan]:
    """The best `count` repeats, best first. No two have the same revisits, or the same height."""
    heights, fleet = _tabulate(request), request.fleet
    require(
        heights.usable[0].max() * MAX_CELLS > 1,
        f"{min(request.swaths_km):g} km cannot make up for the drift between the two sides there; "
        "take an inclination_deg from 86 to 89, a lower latitude, or one side",
    )
    judged = [_judge(fleet, heights, *family) for family in _repeats(fleet, heights)]
    table = np.concatenate([np.empty((0, 6 + len(heights.whole))), *judged])
    require(len(table), "no repeat orbit in that range of heights serves those swaths; widen it")
    cells, worst, mean = table[:, 3:6].T
    # Within a step of 0.01 the other figure decides, and then the shorter repeat.
    major, minor = (worst, mean) if request.rank_by == "worst" else (mean, worst)
    table, best = table[np.lexsort((cells, minor.round(3), major.round(2)))], list[Pattern]()
    while len(table) and len(best) < count:
        best.append(Pattern.of(fleet, *map(int, table[0, :3])))
        pace = table[:, 3] / fleet.days(table[:, 1])
        apart = np.abs(pace / pace[0] - 1) > _APART
        table = table[apart & (table[:, 6:] != table[0, 6:]).any(axis=1)]
    return [lay_out(request, pattern, request.inclination_deg) for pattern in best]


def _tabulate(request: CoverageRequest) -> _Heights:
    swaths_km, margin = np.sort(request.swaths_km)[:, None], 1 + request.margin_percent / 100
    pace, whole, usable = [], [], []
    low_km, high_km = request.min_altitude_km, request.max_altitude_km
    for altitude_km in np.linspace(high_km, low_km, 50 + int(high_km - low_km) // 2):
        circle = Circle.at(altitude_km, request.inclination_deg)
        u = request.arguments(circle)
        traces = swaths_km / circle.swath_km_rad / np.cos(u)
        pace.append(math.tau / circle.shift_rad)
        whole.append(traces.min(axis=1))
        usable.append((traces / margin - request.drift(circle, u)).min(axis=1))
    # The last factor keeps a repeat that only interpolation would admit out of the list.
    return _Heights(
        np.array(pace), np.transpose(whole) / math.tau, np.transpose(usable) / math.tau * 0.9999
    )


def _repeats(fleet: Fleet, heights: _Heights) -> Iterator[tuple[int, Integers, Integers]]:
    """For each first term of the continued fraction, every X₁ and X₂ that is worth a try."""
    slow, fast = heights.pace[0], heights.pace[-1]
    shortest = 1 / heights.usable[0].max()
    # 6/π² of all pairs of T and X₁ are in lowest terms, so repeats up to T number density × T².
    density = 3 / math.pi**2 * (1 / slow - 1 / fast) / fleet.days(1)
    fewest, most = (math.sqrt(shortest**2 + each / density) for each in (_FEWEST, _MOST))
    longest = min(max(3 * shortest, fewest), most, MAX_CELLS)
    stride = fleet.cells(0, 0, 1)
    for first in range(math.ceil(fast * fleet.days(1))):
        if fleet.kind == "two-sided" and first % 2 == 0:
            continue
        x1 = np.arange(1, longest // (slow * fleet.days(1)) + 1, dtype=np.int64)
        low = np.maximum(slow * fleet.days(x1), shortest) - first * x1
        high = np.minimum(fast * fleet.days(x1), longest) - first * x1
        start = np.ceil(low / stride).clip(min=1).astype(np.int64)
        counts = (np.minimum(high // stride, x1).astype(np.int64) - start + 1).clip(min=0)
        x2 = np.arange(counts.sum()) + np.repeat(start + counts - counts.cumsum(), counts)
        x1 = np.repeat(x1, counts)
        lowest_terms = np.gcd(x1, x2) == 1
        yield first, x1[lowest_terms], x2[lowest_terms]


def _judge(fleet: Fleet, heights: _Heights, first: int, x1: Integers, x2: Integers) -> Array:
    """Rows of first, X₁, X₂, T, the worst and the mean quality, and each swath's revisit."""
    cells = fleet.cells(first, x1, x2)
    pace, steps = cells / fleet.days(x1), lattice.widest(fleet.steps(first, x1, x2))
    traces = (np.interp(pace, heights.pace, each) * cells for each in heights.usable)
    revisits = np.array([lattice.revisits(steps, trace) for trace in traces])
    whole = np.array([np.interp(pace, heights.pace, each) for each in heights.whole])
    quality = fleet.crossings * whole * revisits
    rows = [np.full_like(x1, first), x1, x2, cells, quality.max(axis=0), quality.mean(axis=0)]
    return np.transpose([*rows, *revisits])[np.isfinite(revisits[0])]
