"""The limits that a scenario sets for its runs."""

from dataclasses import dataclass, field
from typing import Literal

from onboard.interface.errors import require

CpuName = Literal["x86-64", "cortex-a53", "cortex-a9", "cortex-m7"]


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
class StageBudget:
    """The most that each processing stage may be seen to take, in any one frame."""

    decode: float | None = None
    track: float | None = None
    search: float | None = None
    control: float | None = None
    reply: float | None = None


@dataclass(frozen=True)
class InstructionBudget:
    """For a time step on one emulated processor."""

    cpu: CpuName
    median: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        require(min(self.median or 0, self.max or 0) >= 0, "instructions cannot be negative")


@dataclass(frozen=True)
class Budget:
    deadline_ms: float | None = None  # one frame period, if not given
    deadline_misses: int = 0
    jitter_ms: float | None = None  # latency's 99th percentile, less its median
    stage_ms: StageBudget = field(default_factory=StageBudget)
    cpu_percent: float | None = None  # of one core
    memory_mb: float | None = None  # resident, at its peak
    # Judged only with --cpu. A number is the most for a time step, on any processor.
    instructions: float | tuple[InstructionBudget, ...] | None = None
    link_bytes_per_s: float | None = None  # both ways together, over the whole run
    tracked_percent: float | None = None
    lock_s: float | None = None  # from the first frame to the first unambiguous pose
    pose: tuple[PoseBudget, ...] = ()
    motion: MotionBudget | None = None
    recovery_s: float = 3.0  # after each fault
    # For a carrier in closed loop, each the worst of the run, from the truth:
    safe_hold_cycles: int = 0
    saturated_cycles: int = 0
    pointing_deg: float | None = None  # while the camera is on
    off_axis_deg: float | None = None  # of the tracked craft
    nadir_smear_px: float | None = None
    excess_smear_px: float | None = None  # over the least that a rigid stage could leave
    overlap_error_percent: float | None = None  # of the swath, from what was asked

    @property
    def needs_carrier(self) -> bool:
        smears = self.nadir_smear_px, self.excess_smear_px
        limits = self.pointing_deg, self.off_axis_deg, *smears, self.overlap_error_percent
        return any(limit is not None for limit in limits)

    def __post_init__(self) -> None:
        require(self.deadline_ms is None or self.deadline_ms > 0, "the deadline must be positive")
        for name, limit in (vars(self) | vars(self.stage_ms)).items():
            require(not isinstance(limit, int | float) or limit >= 0, f"{name} cannot be negative")
