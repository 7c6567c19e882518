"""The paper's circular orbit over a sphere: its height, and the trace that a swath leaves."""

import math
from dataclasses import dataclass

from onboard.interface.errors import require

RADIUS_KM = 6371.0
ALTITUDES_KM = (150.0, 5900.0)  # no circle much higher is sun-synchronous

_MU = 398_602.0
_OBLATENESS = 2.634e10  # ε = 1.5 μ J₂ R², in km⁵/s²
_SPIN = 7.29211e-5
_SUN = 2 * math.pi / (365.2422 * 86400)


@dataclass(frozen=True)
class Circle:
    radius_km: float  # the mean semi-major axis
    inclination: float

    @classmethod
    def at(cls, altitude_km: float, inclination_deg: float | None) -> "Circle":
        """With no inclination, the sun-synchronous one."""
        radius = RADIUS_KM + altitude_km
        if inclination_deg is not None:
            return cls(radius, math.radians(inclination_deg))
        return cls(radius, math.acos(-_SUN * math.sqrt(_MU * radius**7) / _OBLATENESS))

    @classmethod
    def shifting(cls, shift_rad: float, inclination_deg: float | None) -> "Circle":
        """The circle whose crossings move this far west in each orbit."""
        low, high = ALTITUDES_KM
        least, most = (cls.at(each, inclination_deg).shift_rad for each in ALTITUDES_KM)
        require(
            least <= shift_rad <= most,
            f"{math.tau / shift_rad:.2f} orbits a day is out of range; heights of {low:g} to "
            f"{high:g} km give {math.tau / least:.2f} to {math.tau / most:.2f}",
        )
        while high - low > 1e-9:
            middle = (low + high) / 2
            too_low = cls.at(middle, inclination_deg).shift_rad < shift_rad
            low, high = (middle, high) if too_low else (low, middle)
        return cls.at(low, inclination_deg)

    @property
    def altitude_km(self) -> float:
        return self.radius_km - RADIUS_KM

    @property
    def period_s(self) -> float:
        """From node to node."""
        r, cosine = self.radius_km, math.cos(self.inclination)
        stretch = _OBLATENESS * (1 - 4 * cosine**2) / (_MU * r**2)
        return math.tau * math.sqrt(r**3 / _MU) * (1 + stretch)

    @property
    def shift_rad(self) -> float:
        node_rate = -_OBLATENESS * math.cos(self.inclination) / math.sqrt(_MU * self.radius_km**7)
        return self.period_s * (_SPIN - node_rate)

    @property
    def shift_rad_m(self) -> float:
        """What a metre more of height adds to the shift."""
        return Circle(self.radius_km + 1e-3, self.inclination).shift_rad - self.shift_rad

    @property
    def ground_pace(self) -> float:
        """The scan line's speed over the turning ground, as a share of that over still ground."""
        return 1 - self.shift_rad * math.cos(self.inclination) / math.tau

    @property
    def swath_km_rad(self) -> float:
        """The swath that leaves a trace of one radian on the equator."""
        return RADIUS_KM * math.sin(self.inclination) / self.ground_pace

    def argument(self, latitude_deg: float) -> float:
        """u: the angle from the node at which a latitude is crossed. Traces grow as 1 / cos u."""
        sine = math.sin(math.radians(latitude_deg)) / math.sin(self.inclination)
        reach_deg = math.degrees(math.asin(math.sin(self.inclination)))
        require(
            abs(sine) < 1 - 1e-9,
            f"this orbit crosses no latitude beyond ±{reach_deg:.2f}°; lower latitude_deg",
        )
        return math.asin(sine)
