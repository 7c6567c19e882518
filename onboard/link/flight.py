"""The messages of attitude control and smear compensation."""

import math
from dataclasses import dataclass, field
from typing import Literal, get_args

from onboard.link.errors import require
from onboard.link.platform import Craft, Imager, Planet
from onboard.link.schema import Quaternion, Vector

State = Literal["safe", "waiting", "running", "done"]
STATES: tuple[State, ...] = get_args(State)


@dataclass(frozen=True)
class Equip:
    """Starts the autopilot afresh, in a safe hold. Answered by `Ready`."""

    planet: Planet
    craft: Craft = field(default_factory=Craft)
    imager: Imager | None = None


@dataclass(frozen=True)
class Abort:
    """Drops the program for a safe hold. Answered by `Ready`."""


@dataclass(frozen=True)
class StarFix:
    t_s: float  # when it was true, which is before it arrives
    quaternion: Quaternion  # inertial from body

    def __post_init__(self) -> None:
        require(abs(math.hypot(*self.quaternion) - 1) < 1e-3, "the quaternion must have length 1")


@dataclass(frozen=True)
class OrbitFix:
    t_s: float
    position_m: Vector  # inertial
    velocity_m_s: Vector

    def __post_init__(self) -> None:
        require(any(self.position_m) and any(self.velocity_m_s), "an orbit fix cannot be zero")


@dataclass(frozen=True)
class Readings:
    """One cycle's sensors. Answered by `Commands`."""

    cycle: int
    t_s: float
    gyro_rad_s: Vector  # the mean since the last cycle
    wheels_n_m_s: tuple[float, ...]
    stage: Vector = (0.0, 0.0, 0.0)  # x and y in metres, and the turn in radians
    star: StarFix | None = None
    fix: OrbitFix | None = None


@dataclass(frozen=True)
class Commands:
    cycle: int
    t_s: float
    state: State
    torques_n_m: tuple[float, ...]  # on each wheel
    saturated: bool  # a wheel is at its limit of torque or momentum
    camera_on: bool
    rate_rad_s: Vector  # estimated
    error_rad: float  # the estimated angle from the attitude wanted
    quaternion: Quaternion | None = None  # estimated; absent while attitude or orbit is not known
    step: int | None = None  # the index of the one that guides the craft
    stage_rates: Vector | None = None  # m/s, m/s and rad/s
    expose_at_s: float | None = None  # open a framing camera's shutter then
    line_rate_hz: float | None = None  # negative if the image moves towards -x
    yaw_rad: float | None = None  # of a line scanner's columns, which `stage_rates` turn them to
    smear_px: float | None = None  # the worst that remains on the detector
    longest_exposure_s: float | None = None  # that keeps within the imager's `smear_limit_px`
