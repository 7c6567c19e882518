"""What the flight code is told of its planet, its own craft and its imager."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from onboard.interface.errors import require
from onboard.interface.program import Agility
from onboard.interface.schema import Vector
from onboard.interface.target import Inertia, inertia_matrix

MAX_WHEELS = 4
PYRAMID = ((1.0, 1.0, 1.0), (-1.0, 1.0, 1.0), (-1.0, -1.0, 1.0), (1.0, -1.0, 1.0))


@dataclass(frozen=True)
class Primary:
    """What a moon goes round, once for each turn. On average it lies along the moon's x axis."""

    mu_m3_s2: float
    distance_m: float  # the semi-major axis
    eccentricity: float = 0.0
    anomaly_rad: float = 0.0  # the moon's mean anomaly at time zero
    libration_rad: float = 0.0  # times that anomaly's sine, is added to the moon's angle

    def __post_init__(self) -> None:
        require(
            min(self.mu_m3_s2, self.distance_m) > 0, "a primary's mass and distance are positive"
        )
        require(0 <= self.eccentricity <= 0.1, "a moon's eccentricity must be from 0 to 0.1")
        require(abs(self.libration_rad) <= 0.5, "a moon's libration is at most 0.5 rad")


@dataclass(frozen=True)
class Planet:
    """An ellipsoid that turns about the inertial z axis. A moon has a `primary`."""

    mu_m3_s2: float
    semi_axes_m: Vector
    spin_rad_s: float
    j2: float = 0.0  # for a reference radius of the first semi-axis
    angle_rad: float = 0.0  # from the inertial x axis to its own, at time zero
    terrain_m: float = 0.0  # the ground's height above the ellipsoid
    primary: Primary | None = None

    def __post_init__(self) -> None:
        lowest = min(self.semi_axes_m) + min(self.terrain_m, 0.0)
        require(min(self.mu_m3_s2, lowest) > 0, "a planet's mass and size must be positive")


@dataclass(frozen=True)
class Wheels:
    axes: tuple[Vector, ...] = PYRAMID  # in body axes, of any length
    max_torque_n_m: float = 0.1
    max_momentum_n_m_s: float = 1.0
    lag_s: float = 0.02  # the time constant of a motor's torque

    def __post_init__(self) -> None:
        require(len(self.axes) in (3, MAX_WHEELS), "a craft has three or four wheels")
        require(
            all(map(any, self.axes)) and np.linalg.cond(self.matrix) < 20,
            "the wheels' axes must span all three directions",
        )
        limits = self.max_torque_n_m, self.max_momentum_n_m_s, self.lag_s
        require(min(limits) > 0, "the wheels' limits and lag must be positive")

    @property
    def matrix(self) -> NDArray[np.float64]:
        """A unit column for each wheel."""
        return np.transpose(self.axes) / np.linalg.norm(self.axes, axis=1)


@dataclass(frozen=True, kw_only=True)
class Craft:
    """The defaults are typical of an agile 150 kg satellite."""

    inertia_kg_m2: Inertia = (18.0, 20.0, 14.0)
    wheels: Wheels = field(default_factory=Wheels)
    agility: Agility = field(default_factory=Agility)
    cycle_s: float = 0.1
    command_delay_s: float = 0.02  # from a cycle's readings until its commands act
    star_noise_arcsec: float = 8.0  # on each axis
    gyro_walk_deg_rt_h: float = 0.02
    gyro_bias_deg_h: float = 1.0
    star_timeout_s: float = 30.0  # with no star fix for this long, the attitude counts as lost

    def __post_init__(self) -> None:
        inertia_matrix(self.inertia_kg_m2)
        require(0.001 <= self.cycle_s <= 1, "cycle_s must be from 0.001 to 1")
        require(0 <= self.command_delay_s <= self.cycle_s, "command_delay_s is at most one cycle")
        noises = self.star_noise_arcsec, self.gyro_walk_deg_rt_h, self.gyro_bias_deg_h
        require(min(*noises, self.star_timeout_s) > 0, "noises and the timeout must be positive")


@dataclass(frozen=True)
class Stage:
    """What moves the detector in the focal plane. A line scanner's only turns, which is its yaw."""

    max_rate_mm_s: float = 100.0
    travel_mm: float = 2.5  # each way from the middle
    max_turn_rate_deg_s: float = 5.0
    turn_deg: float = 5.0
    lag_s: float = 0.003  # the time constant of its rates

    def __post_init__(self) -> None:
        require(min(vars(self).values()) > 0, "the stage's limits and lag must be positive")


@dataclass(frozen=True)
class Imager:
    """It looks along body z. Its focal plane is behind the lens, with the body's x and y axes."""

    kind: Literal["framing", "line"]
    focal_m: float
    pixel_um: float
    size_mm: tuple[float, float]  # along x and y; a line scanner's x is ignored
    exposure_s: float  # a line scanner's is all of its time-delay stages together
    interval_s: float = 1.0  # between a framing camera's exposures
    max_line_rate_hz: float = 20_000.0
    smear_limit_px: float = 0.2  # for the longest exposure that is reported
    stage: Stage = field(default_factory=Stage)

    def __post_init__(self) -> None:
        numbers = self.focal_m, self.pixel_um, self.size_mm[1], self.exposure_s, self.interval_s
        least = min(*numbers, self.max_line_rate_hz, self.smear_limit_px)
        require(least > 0 and self.size_mm[0] >= 0, "the imager's figures must be positive")

    @property
    def half_size_m(self) -> tuple[float, float]:
        return self.size_mm[0] / 2e3 if self.kind == "framing" else 0.0, self.size_mm[1] / 2e3
