"""The messages of the link. `docs/protocol.md` describes them for other implementations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

import numpy as np

from onboard.interface.camera import Camera
from onboard.interface.control import LATEST_S, Abort, Commands, Equip, Readings
from onboard.interface.errors import InputError, require
from onboard.interface.program import Program
from onboard.interface.schema import Quaternion, Vector, check_direction, suggestion
from onboard.interface.target import Target
from onboard.interface.telemetry import Board, Halt, Health, Overview, Poll, Snapshot, Timing, Watch

Status = Literal["searching", "coasting", "tracking"]
# Not a message at all; not usable; a repeat or out of order; a frame passed over for a newer one.
Cause = Literal["corrupt", "invalid", "stale", "superseded"]
UNTRIED, FOUND, REJECTED = range(3)  # what became of each of a view's edges


@dataclass(frozen=True)
class Orbit:
    """The carrier's near-circular orbit, as seen by a camera fixed in the orbital frame."""

    mean_motion_rad_s: float
    normal: Vector  # along the orbit's angular momentum, in camera axes
    up: Vector  # away from the planet, in camera axes

    def __post_init__(self) -> None:
        axes = np.array([self.normal, self.up])
        require(0 < self.mean_motion_rad_s < 0.1, "mean_motion_rad_s must be between 0 and 0.1")
        require(
            np.allclose(axes @ axes.T, np.eye(2), atol=1e-3),
            "the orbit's normal and up must be perpendicular unit vectors",
        )


@dataclass(frozen=True)
class Method:
    """Peewit's own method, which has no settings, or the paper's with its two."""

    name: Literal["default", "paper"] = "default"
    threshold: float = 0.5  # between the frame's darkest value and its brightest
    epsilon_px: float = 8.0  # how far a centre may be from its landmark's prediction

    def __post_init__(self) -> None:
        require(0 < self.threshold < 1, "the threshold must be between 0 and 1")
        require(0 < self.epsilon_px < 1e4, "epsilon_px must be positive, and under 10,000")


@dataclass(frozen=True)
class Region:
    """A rectangle of pixels, from its top left one."""

    x: int
    y: int
    width: int
    height: int

    def __post_init__(self) -> None:
        require(
            min(self.x, self.y) >= 0 and min(self.width, self.height) > 0,
            "a masked region needs a corner at or beyond (0, 0), and a positive size",
        )


@dataclass(frozen=True)
class Hint:
    """Roughly where a landmark is in a frame."""

    name: str
    u_px: float
    v_px: float


@dataclass(frozen=True)
class RoughPose:
    """Where the target is, to within about 5° and 5% of its range."""

    position_m: Vector
    quaternion: Quaternion  # camera from target

    def __post_init__(self) -> None:
        require(
            len(self.position_m) == 3 and 1e-4 < math.hypot(*self.position_m) < 1e7,
            "a rough pose's position needs three numbers, and a range from 0.1 mm to 10,000 km",
        )
        require(
            len(self.quaternion) == 4 and abs(math.hypot(*self.quaternion) - 1) < 0.05,
            "a rough pose's quaternion needs four numbers, w first, and a length of 1",
        )


def check_hints(hints: Sequence[Hint], names: Sequence[str], shape: tuple[int, int]) -> None:
    height, width = shape
    require(names, "the target has no point that a hint could name; add [[keypoint]] tables to it")
    for hint in hints:
        if hint.name not in names:
            raise InputError(f"no landmark is named {hint.name!r}; {suggestion(hint.name, names)}")
        require(
            -0.5 <= hint.u_px < width and -0.5 <= hint.v_px < height,
            f"the hint for {hint.name!r} is outside the {width}×{height} px frame",
        )
    distinct = len({hint.name for hint in hints})
    require(distinct == len(hints), "a landmark has two hints in one frame")
    require(distinct >= 4, f"a frame needs hints for at least four landmarks, not {distinct}")


@dataclass(frozen=True)
class Hello:
    """Opens a session, and is sent back to accept it."""

    software: str = ""
    lockstep: bool = False  # the peer waits for each answer, so its silences mean nothing
    board: Board | None = None  # in the flight software's answer


@dataclass(frozen=True)
class Configure:
    """Starts the tracker afresh. Answered by `Ready`."""

    camera: Camera
    target: Target
    orbit: Orbit | None = None
    method: Method = field(default_factory=Method)
    mask: tuple[Region, ...] = ()
    windows: bool = False  # frames come with no pixels, and those needed are asked for
    sun: Vector | None = None  # towards it, in camera axes, wherever no other message says

    def __post_init__(self) -> None:
        check_direction("sun", self.sun)
        whole = self.method.name == "paper"
        require(not (self.windows and whole), "the paper's method needs whole frames")
        require(self.target.landmark or not whole, "the paper's method needs landmarks")


@dataclass(frozen=True)
class Ready:
    """A message was carried out, and everything that it needs is compiled and warm."""


@dataclass(frozen=True)
class Frame:
    """Heads a frame's pixels, which follow raw: row by row, little-endian."""

    frame: int
    t_s: float
    bits: Literal[8, 16]
    hints: tuple[Hint, ...] = ()
    sun: Vector | None = None  # towards it, in camera axes
    pose: RoughPose | None = None

    def __post_init__(self) -> None:
        check_direction("sun", self.sun)
        require(not abs(self.t_s) > LATEST_S, f"t_s must be within {LATEST_S:g} s of zero")


@dataclass(frozen=True)
class Read:
    """Asks for part of a frame that the sensor holds. Answered by `Readout`."""

    frame: int
    windows: tuple[tuple[int, int, int, int], ...]  # x, y, width and height, in whole-frame pixels
    binning: int = 1  # each sample is the rounded mean of a square this wide


@dataclass(frozen=True)
class Readout:
    """Heads the pixels that a `Read` asked for, one window after another."""

    frame: int


@dataclass(frozen=True)
class Pose:
    """The answer to a frame. While `searching`, the state's fields are absent.

    The bench fills in `frame`, `t_s` and `status` if they are not sent.
    """

    frame: int
    t_s: float
    status: Status
    ambiguous: bool = False  # another pose explains the image as well
    aliased: bool = False  # the turn between frames is too great for the rate to be trusted
    position_m: Vector | None = None
    quaternion: Quaternion | None = None  # camera from target
    velocity_m_s: Vector | None = None  # in camera axes
    rate_rad_s: Vector | None = None  # relative to the camera, in target axes
    covariance: tuple[float, ...] = ()  # upper triangle: position, then attitude in camera axes
    velocity_sigma_m_s: Vector | None = None
    rate_sigma_rad_s: Vector | None = None
    landmarks: tuple[int, ...] = ()  # those measured in this frame, by their place in the target
    pixels: tuple[tuple[float, float], ...] = ()  # where each was measured
    rms_px: float | None = None
    edge_view: int | None = None  # of the target's edge model, if its edges were measured
    edges: bytes | None = None  # for each point of that view: UNTRIED, FOUND or REJECTED

    @property
    def edge_count(self) -> int:
        return (self.edges or b"").count(FOUND)


@dataclass(frozen=True)
class Picture:
    """Heads a captured frame's pixels, which follow as they do a `Frame`."""

    bits: Literal[8, 16]
    pose: Pose
    setup: Configure


@dataclass(frozen=True)
class Refusal:
    """A message was not carried out, and changed nothing."""

    reason: str
    cause: Cause = "invalid"


Question = (
    Hello
    | Configure
    | Frame
    | Readout
    | Equip
    | Program
    | Abort
    | Readings
    | Poll
    | Watch
    | Snapshot
)
Message = (
    Question
    | Ready
    | Pose
    | Read
    | Commands
    | Refusal
    | Timing
    | Health
    | Halt
    | Overview
    | Picture
)


M = TypeVar("M", bound=Message)


def first(kind: type[M], messages: Sequence[Message]) -> M | None:
    return next((each for each in messages if isinstance(each, kind)), None)
