"""Attitude programs, and the limits of the craft that flies them.

Body axes are the imaging camera's: z along its line of sight, and a line scanner's line along y.
Pointing at nadir, x is along track and y is against the orbit normal. Times are seconds from the
program's epoch, and inertial axes are those of the orbit.
"""

from dataclasses import dataclass
from typing import Literal

from onboard.interface.errors import require
from onboard.interface.schema import Quaternion, Vector

MAX_STEPS = 256
MAX_KNOTS = 16384  # in a whole program


@dataclass(frozen=True)
class Knot:
    """A row of an attitude table. Between rows runs the cubic that matches both rates."""

    t_s: float
    quaternion: Quaternion  # inertial from body
    rate_rad_s: Vector  # inertial, in body axes
    acceleration_rad_s2: Vector = (0.0, 0.0, 0.0)  # from this row on; for the reader alone


@dataclass(frozen=True)
class Step:
    """What to point at from `start_s` to `end_s`.

    hold    come to rest, and stay fixed among the stars
    nadir   straight down, or turned from there by its three angles
    slew    its `knots`; or with none, a smooth turn from the step before to the step after
    scan    its `knots`
    stare   at `point_m`, in the planet's own axes
    follow  the craft that the tracker sees
    """

    kind: Literal["hold", "nadir", "slew", "scan", "stare", "follow"]
    start_s: float
    end_s: float
    knots: tuple[Knot, ...] = ()  # the first at `start_s`, and the last at `end_s`
    point_m: Vector | None = None
    # From nadir. Looking forward is negative pitch, and looking left is positive roll.
    pitch_deg: float = 0.0
    roll_deg: float = 0.0
    yaw_deg: float = 0.0


@dataclass(frozen=True)
class CameraEvent:
    t_s: float
    action: Literal["on", "off"]


@dataclass(frozen=True)
class Program:
    """Steps that follow each other with no gap. It is answered by `Ready` or `Refusal`."""

    step: tuple[Step, ...]
    event: tuple[CameraEvent, ...] = ()
    name: str = "program"


@dataclass(frozen=True)
class Agility:
    """The most that a program may ask. Each is the length of a vector, and inertial."""

    max_rate_deg_s: float = 2.0
    max_accel_deg_s2: float = 0.2
    max_momentum_n_m_s: float = 1.0  # of the body, which the wheels must take up

    def __post_init__(self) -> None:
        limits = (self.max_rate_deg_s, self.max_accel_deg_s2, self.max_momentum_n_m_s)
        require(min(limits) > 0, "the limits of rate, acceleration and momentum must be positive")
