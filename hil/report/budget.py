"""The limits that a scenario sets for its runs."""

from dataclasses import dataclass

from onboard.link.errors import require


@dataclass(frozen=True)
class PoseBudget:
    """The RMS error of the frames tracked while the true range is within `range_m`."""

    range_m: tuple[float, float]
    position_mm: float
    attitude_deg: float


@dataclass(frozen=True)
class MotionBudget:
    """The error on the worst axis, once this many frames have been seen."""

    after_frames: int
    velocity_m_s: float
    rate_deg_s: float

    def __post_init__(self) -> None:
        require(self.after_frames > 0, "after_frames must be positive")


@dataclass(frozen=True)
class Budget:
    deadline_ms: float | None = None  # one frame period, if not given
    deadline_misses: int = 0
    tracked_percent: float | None = None
    pose: tuple[PoseBudget, ...] = ()
    motion: MotionBudget | None = None

    def __post_init__(self) -> None:
        require(self.deadline_ms is None or self.deadline_ms > 0, "the deadline must be positive")
