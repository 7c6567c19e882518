"""The messages of attitude control and smear compensation."""

import math
from dataclasses import dataclass, field
from typing import Literal, get_args

from onboard.interface.craft import Craft, Imager, Planet
from onboard.interface.errors import require
from onboard.interface.schema import Quaternion, Vector, check_direction

State = Literal["safe", "waiting", "running", "done"]
STATES: tuple[State, ...] = get_args(State)
LATEST_S = 1e10
FASTEST_RAD_S = 100.0


@dataclass(frozen=True)
class Equip:
    """Starts the autopilot afresh, in a safe hold. Answered by `Ready`."""

    planet: Planet
    craft: Craft = field(default_factory=Craft)
    imager: Imager | None = None

    @property
    def silence_s(self) -> float:
        """For how long readings, or commands, may stop before the other end goes safe."""
        return max(0.5, 5 * self.craft.cycle_s)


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
        far, fast = math.hypot(*self.position_m), math.hypot(*self.velocity_m_s)
        require(1 <= far < 1e13 and 1e-6 < fast < 1e6, "an orbit fix is zero, or absurdly large")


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
    sun: Vector | None = None  # towards it, in the body's axes, which are the camera's

    def __post_init__(self) -> None:
        check_direction("sun", self.sun)
        # NaN passes here, so that the bench can send it. The decoder refuses it.
        require(not abs(self.t_s) > LATEST_S, f"t_s must be within {LATEST_S:g} s of zero")
        absurd = math.hypot(*self.wheels_n_m_s, *self.stage) > 1e6
        require(not (absurd or math.hypot(*self.gyro_rad_s) > FASTEST_RAD_S), "a reading is absurd")


@dataclass(frozen=True)
class Commands:
    """The answer to `Readings`. The bench fills in `cycle` and `t_s` if they are not sent."""

    cycle: int
    t_s: float
    state: State | None = None
    torques_n_m: tuple[float, ...] = field(kw_only=True)  # on each wheel
    saturated: bool | None = None  # a wheel is at its limit of torque or momentum
    camera_on: bool = False
    rate_rad_s: Vector | None = None  # estimated
    error_rad: float | None = None  # the estimated angle from the attitude wanted
    quaternion: Quaternion | None = None  # estimated; absent while attitude or orbit is not known
    step: int | None = None  # the index of the one that guides the craft
    stage_rates: Vector | None = None  # m/s, m/s and rad/s
    expose_at_s: float | None = None  # open a framing camera's shutter then
    line_rate_hz: float | None = None  # negative if the image moves towards -x
    yaw_rad: float | None = None  # of a line scanner's columns, which `stage_rates` turn them to
    smear_px: float | None = None  # the worst that remains on the detector
    longest_exposure_s: float | None = None  # that keeps within the imager's `smear_limit_px`
    failed_wheel: int | None = None  # the index of the last that was found to have failed


def idle(cycle: int, t_s: float, wheels: int) -> Commands:
    """No torque, the stage at rest, and the camera off."""
    at_rest = (0.0, 0.0, 0.0)
    return Commands(cycle, t_s, "safe", False, False, at_rest, 0.0, torques_n_m=(0.0,) * wheels)
