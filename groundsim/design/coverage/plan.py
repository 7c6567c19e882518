"""A pattern on its orbit: the swath that each band needs, and what each swath gets."""

import math
from bisect import bisect
from dataclasses import dataclass
from functools import partial

import numpy as np

from groundsim.design.coverage import lattice, sides
from groundsim.design.coverage.circle import RADIUS_KM, Circle
from groundsim.design.coverage.lattice import Steps
from groundsim.design.coverage.pattern import Pattern
from groundsim.design.coverage.request import CoverageRequest
from groundsim.numerics.arrays import Array
from groundsim.orbits.gravity import RADIUS_M
from onboard.interface.errors import require

_MAX_TOLERANCE_M = 5000.0  # by then the swath itself has changed by a percent


@dataclass(frozen=True)
class Gap:
    orbits: float
    frequency: float


@dataclass(frozen=True)
class Band:
    """One instrument. The gaps and tolerances are those of `flown_swath_km`."""

    swath_km: float
    revisit_orbits: float
    revisit_days: float
    quality: float  # the revisit, over that of a swath which never overlaps
    least_swath_km: float  # for this revisit
    all_latitudes_swath_km: float
    flown_swath_km: float
    gaps: tuple[Gap, ...] | None  # unknown where the two sides do not mesh
    height_tolerance_m: tuple[float, float] | None  # below and above; none if the swath is short
    track_tolerance_km: float | None  # to either side, for a track that is steered


@dataclass(frozen=True)
class CoveragePlan:
    pattern: Pattern
    circle: Circle
    sun_synchronous: bool
    bands: tuple[Band, ...]  # narrowest first


def design(request: CoverageRequest) -> CoveragePlan:
    """The plan for a request that names its type or its multipliers."""
    pattern, inclination_deg = request.pattern, request.inclination_deg
    if request.two_sided and inclination_deg is None and not request.sun_synchronous:
        inclination_deg = sides.best_inclination_deg(pattern.shift_rad, math.tau / pattern.cells)
    return lay_out(request, pattern, inclination_deg)


def lay_out(
    request: CoverageRequest, pattern: Pattern, inclination_deg: float | None
) -> CoveragePlan:
    circle = Circle.shifting(pattern.shift_rad, inclination_deg)
    sizer = _Sizer(request, pattern, circle)
    if request.swaths_km:
        bands = [sizer.given(swath_km) for swath_km in sorted(request.swaths_km)]
    else:
        bands = [sizer.ideal(steps) for steps in pattern.bands]
    return CoveragePlan(pattern, circle, inclination_deg is None, tuple(bands))


class _Sizer:
    def __init__(self, request: CoverageRequest, pattern: Pattern, circle: Circle) -> None:
        self.request, self.pattern, self.circle = request, pattern, circle
        self.u = request.arguments(circle)
        self.cell_rad = math.tau / pattern.cells
        self.cell_km = self.cell_rad * circle.swath_km_rad * float(np.cos(self.u).max())
        self.margin = 1 + request.margin_percent / 100
        # The paper's table multiplies by the ground's pace, where it should divide.
        self.misprint = circle.ground_pace**2 if request.method == "paper" else 1.0

    def ideal(self, steps: Steps) -> Band:
        least_km = self._least_km(steps, self.u)
        swath_km = least_km * self.misprint
        return self._band(steps, swath_km, swath_km * self.margin)

    def given(self, swath_km: float) -> Band:
        steps = self._best(swath_km / self.margin) or self.pattern.rungs[0]
        least_km = self._least_km(steps, self.u) * self.margin
        require(
            least_km <= swath_km * (1 + 1e-9),
            f"a swath of {swath_km:g} km leaves ground unseen on this orbit, which needs "
            f"{least_km:.4g} km with the margin; ask for more bands",
        )
        return self._band(steps, swath_km, swath_km)

    def _best(self, swath_km: float) -> Steps | None:
        """The widest band that a swath fills."""
        rungs, least_km = self.pattern.rungs, partial(self._least_km, u=self.u)
        count = bisect(rungs, swath_km * (1 + 1e-9), key=least_km)
        return rungs[count - 1] if count else None

    def _least_km(self, steps: Steps, u: Array) -> float:
        drift = self.request.drift(self.circle, u)
        trace = steps.band * self.cell_rad + drift
        if drift.any() and self.request.method != "paper":
            trace = trace.clip(max=sides.one_side_trace(self.pattern, float(steps.revisit_orbits)))
        return float((trace * np.cos(u)).max()) * self.circle.swath_km_rad

    def _band(self, steps: Steps, swath_km: float, flown_km: float) -> Band:
        least_km, revisit = self._least_km(steps, self.u), float(steps.revisit_orbits)
        spare_km = flown_km * RADIUS_KM * 1e3 / RADIUS_M - least_km  # the real equator is longer
        swept = swath_km / self.misprint / self.cell_km * self.pattern.fleet.crossings * revisit
        return Band(
            swath_km=swath_km,
            revisit_orbits=revisit,
            revisit_days=revisit * self.circle.period_s / 86400,
            quality=swept / self.pattern.cells,
            least_swath_km=least_km,
            all_latitudes_swath_km=self._least_km(steps, sides.EVERYWHERE) * self.misprint,
            flown_swath_km=flown_km,
            gaps=self._gaps(flown_km),
            height_tolerance_m=self._tolerance_m(steps, spare_km / least_km),
            track_tolerance_km=spare_km / 2 if spare_km >= 0 else None,
        )

    def _tolerance_m(self, steps: Steps, spare: float) -> tuple[float, float] | None:
        if spare < 0:
            return None
        cells_m = self.circle.shift_rad_m / self.cell_rad
        drifts = lattice.allowed_drift(steps, float(steps.band) * (1 + spare))
        below, above = (min(each / cells_m, _MAX_TOLERANCE_M) for each in drifts)
        return below, above

    def _gaps(self, swath_km: float) -> tuple[Gap, ...] | None:
        if self.request.drift(self.circle, self.u).any() or not (steps := self._best(swath_km)):
            return None
        shares = lattice.gaps(steps, max(swath_km / self.cell_km, float(steps.band)))
        return tuple(Gap(*each) for each in shares.items())
