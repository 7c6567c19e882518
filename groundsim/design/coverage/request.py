"""What is asked of a coverage design."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from groundsim.design.coverage import sides
from groundsim.design.coverage.circle import ALTITUDES_KM, Circle
from groundsim.design.coverage.pattern import Fleet, Pattern, Type, chain
from groundsim.numerics.arrays import Array
from onboard.interface.errors import require

_MAX_BANDS, _MAX_RUNGS, _MAX_SATELLITES = 40, 5000, 60


@dataclass(frozen=True)
class CoverageRequest:
    """A `type` with its `bands`, or `multipliers`; or with neither, `swaths_km` to search for."""

    type: Type | None = None
    bands: int | None = None
    multipliers: tuple[int, ...] = ()  # M₂ … M_J
    orbits_per_day: int = 14  # the whole part
    satellites: int = 1
    same_solar_time: bool = False
    extra: int = 0  # raises the orbits a day by extra / satellites, in one plane
    two_sided: bool = False
    inclination_deg: float | None = None
    sun_synchronous: bool = False  # so it is anyway, but for a two-sided design
    latitude_deg: float = 0.0
    all_latitudes: bool = False
    swaths_km: tuple[float, ...] = ()
    min_altitude_km: float = 500.0
    max_altitude_km: float = 900.0
    rank_by: Literal["worst", "mean"] = "worst"
    margin_percent: float = 1.0  # of swath, beyond the least that gives a revisit
    method: Literal["corrected", "paper"] = "corrected"

    def __post_init__(self) -> None:
        self._check_repeat()
        self._check_fleet()
        self._check_swaths()

    def _check_repeat(self) -> None:
        require((self.type is None) == (self.bands is None), "give type and bands together")
        require(not (self.type and self.multipliers), "give either type or multipliers")
        require(
            self.type or self.multipliers or self.swaths_km,
            "give type and bands, or multipliers, or swaths_km to search for",
        )
        require(all(each >= 1 for each in self.multipliers), "multipliers must be 1 or more")
        require(sum(self.multipliers) <= _MAX_RUNGS, f"multipliers may sum to {_MAX_RUNGS} at most")
        require((self.bands or 0) <= _MAX_BANDS, f"bands must be at most {_MAX_BANDS}")
        require(6 <= self.orbits_per_day <= 16, "orbits_per_day must be from 6 to 16")
        low, high = ALTITUDES_KM
        require(
            low <= self.min_altitude_km < self.max_altitude_km <= high,
            f"min_altitude_km must be below max_altitude_km, and both from {low:g} to {high:g}",
        )

    def _check_fleet(self) -> None:
        count = self.satellites
        require(1 <= count <= _MAX_SATELLITES, f"satellites must be from 1 to {_MAX_SATELLITES}")
        require(not (self.same_solar_time and self.two_sided), "give same_solar_time or two_sided")
        require(self.same_solar_time or not self.extra, "extra needs same_solar_time")
        require(0 <= self.extra < count, f"extra must be from 0 to {count - 1}")
        if self.inclination_deg is not None:
            require(not self.sun_synchronous, "give either inclination_deg or sun_synchronous")
            require(5 <= self.inclination_deg <= 175, "inclination_deg must be from 5 to 175")

    def _check_swaths(self) -> None:
        require(abs(self.latitude_deg) < 90, "latitude_deg must be between -90 and 90")
        require(
            not (self.all_latitudes and self.latitude_deg), "give latitude_deg or all_latitudes"
        )
        require(len(self.swaths_km) <= _MAX_BANDS, f"give at most {_MAX_BANDS} swaths")
        require(all(1 <= each <= 6000 for each in self.swaths_km), "swaths_km must be 1 to 6000")
        least = 0 if self.swaths_km else -50
        require(least <= self.margin_percent <= 100, f"margin_percent must be from {least} to 100")
        require(
            self.method != "paper" or not self.swaths_km,
            "the paper's method only reproduces its table of swaths; it takes no swaths_km",
        )

    @property
    def is_search(self) -> bool:
        return not (self.type or self.multipliers)

    @property
    def fleet(self) -> Fleet:
        if self.same_solar_time:
            return Fleet(self.satellites, "same solar time")
        return Fleet(self.satellites, "two-sided" if self.two_sided else "planes")

    @property
    def pattern(self) -> Pattern:
        multipliers = chain(self.type, self.bands or 0) if self.type else tuple(self.multipliers)
        return Pattern(self.fleet, self.orbits_per_day, multipliers, self.extra)

    def arguments(self, circle: Circle) -> Array:
        """Where along the orbit the revisits must hold."""
        if self.all_latitudes:
            return sides.EVERYWHERE
        return np.array([circle.argument(self.latitude_deg)])

    def drift(self, circle: Circle, u: Array) -> Array:
        """The trace that is lost there, because rising and falling tracks do not mesh."""
        return np.abs(sides.drift(u, circle.inclination, circle.shift_rad)) * self.two_sided
