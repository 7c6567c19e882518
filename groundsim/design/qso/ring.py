"""An orbit of the Hill problem that comes back at nearly one distance, and how well it does."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from groundsim.bodies.phobos.forces import ECCENTRICITY
from groundsim.design.qso import hill
from groundsim.design.qso.averaged import Ellipses
from groundsim.design.qso.direct import direct
from groundsim.design.qso.paper import search
from groundsim.numerics.arrays import Array
from onboard.interface.errors import require

Method = Literal["direct", "paper"]

DISTANCES = (2.3, 10.0)
MOST_ECCENTRIC = 0.025
REPEAT_DEG = 0.5  # a crossing this near the first one's anomaly ends a quasi-period


@dataclass(frozen=True)
class Crossing:
    """Where the orbit is to cross the trailing side, and Phobos's true anomaly then."""

    distance: float
    anomaly_deg: float = 0.0
    eccentricity: float = ECCENTRICITY
    revolutions: int = 10_000  # of Phobos, over which the ring is measured

    def __post_init__(self) -> None:
        require_within("distance", self.distance, *DISTANCES)
        require_within("anomaly_deg", self.anomaly_deg, -360, 360)
        require_within("eccentricity", self.eccentricity, 0, MOST_ECCENTRIC)
        require_within("revolutions", self.revolutions, 10, 100_000)


@dataclass(frozen=True, eq=False)
class Ring:
    request: Crossing
    ellipses: Ellipses  # the averaged first guess
    start: hill.Start
    anomalies: Array  # of every crossing, the first included
    distances: Array

    @property
    def width(self) -> float:
        return float(np.ptp(self.distances))

    @property
    def rate_excess(self) -> float:
        """The mean rate around Phobos over Phobos's own, less 1."""
        lap = np.polyfit(np.arange(len(self.anomalies)), self.anomalies, 1)[0]
        return float(math.tau / lap - 1)

    @property
    def quasi_period(self) -> int | None:
        """Phobos's revolutions until a crossing repeats the first, if one does."""
        turns = (self.anomalies[1:] - self.anomalies[0]) / math.tau
        repeats = turns[np.abs(turns - turns.round()) * 360 <= REPEAT_DEG]
        return round(repeats[0]) if len(repeats) else None

    @property
    def pulsed(self) -> Array:
        """The crossings' distances in a unit that does not pulsate: ρ Q₁."""
        return self.distances / (1 + self.request.eccentricity * np.cos(self.anomalies))

    def path(self, revolutions: float) -> Array:
        return hill.path(self.start, self.request.eccentricity, revolutions * math.tau)


def design_ring(request: Crossing, method: Method = "direct") -> Ring:
    solve = search if method == "paper" else direct
    start = solve(request.distance, math.radians(request.anomaly_deg), request.eccentricity)
    rows = np.vstack([start, hill.returns(start, request.eccentricity, request.revolutions)])
    require(
        len(rows) >= request.revolutions,
        f"the orbit found is lost after {len(rows)} crossings; try another distance",
    )
    return Ring(request, Ellipses.through(request.distance), start, rows[:, 0], rows[:, 1])


def require_within(name: str, value: float, least: float, most: float) -> None:
    require(least <= value <= most, f"{name} must be from {least:g} to {most:g}, not {value:.10g}")
