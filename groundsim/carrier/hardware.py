"""The carrier as built, which has flaws that the flight code is not told of."""

from dataclasses import dataclass, fields

import numpy as np

from groundsim.numerics.arrays import Array
from onboard.interface.craft import Craft
from onboard.interface.errors import require
from onboard.interface.schema import Vector
from onboard.interface.target import inertia_matrix

TACHOMETER_NOISE_SHARE = 1e-4  # of a wheel's greatest momentum


@dataclass(frozen=True, kw_only=True)
class Carrier(Craft):
    """The defaults are typical of an agile 150 kg satellite in a low orbit.

    A scenario file that describes another craft takes some of them from `scaled_defaults`.
    """

    controller: bool = True  # if not, the wheels get no commands
    inertia_error_percent: Vector = (3.0, -2.0, 2.0)  # of each moment, over that stated
    dry_friction_n_m: float = 5e-4  # of each wheel
    viscous_friction_per_s: float = 1e-3  # times its momentum
    disturbance_n_m: float = 5e-5  # magnetic and aerodynamic, besides the gravity gradient
    star_period_s: float = 0.2
    star_delay_s: float = 0.2
    gnss_period_s: float = 1.0
    gnss_delay_s: float = 0.3
    gnss_noise_m: float = 5.0
    gnss_noise_m_s: float = 0.03

    def __post_init__(self) -> None:
        super().__post_init__()
        require(max(map(abs, self.inertia_error_percent)) <= 50, "inertia errors are at most 50%")
        require(min(self.star_period_s, self.gnss_period_s) > 0, "periods must be positive")
        flaws = (self.dry_friction_n_m, self.viscous_friction_per_s, self.disturbance_n_m)
        sensors = (self.star_delay_s, self.gnss_delay_s, self.gnss_noise_m, self.gnss_noise_m_s)
        require(min(*flaws, *sensors) >= 0, "friction, delays and noise cannot be negative")

    @property
    def moments_kg_m2(self) -> Array:
        """The principal moments of the stated inertia."""
        return np.linalg.eigvalsh(inertia_matrix(self.inertia_kg_m2)).astype(float)

    @property
    def tachometer_noise_n_m_s(self) -> float:
        return TACHOMETER_NOISE_SHARE * self.wheels.max_momentum_n_m_s

    @property
    def first_fixes_s(self) -> float:
        """How long after starting both a star fix and a GNSS fix have arrived."""
        return max(self.star_delay_s, self.gnss_delay_s)

    @property
    def as_stated(self) -> Craft:
        return Craft(**{field.name: getattr(self, field.name) for field in fields(Craft)})
