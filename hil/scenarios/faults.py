"""A `[[fault]]` of a scenario."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Literal

from onboard.interface.craft import MAX_WHEELS
from onboard.interface.errors import require

Kind = Literal[
    "drop", "repeat", "late", "reorder", "corrupt", "cut", "kill",
    "frozen", "blank", "noisy", "nan", "time-jump", "star-outage", "wheel",
]  # fmt: skip

MAX_FAULTS = 200
OF_MESSAGES = ("drop", "repeat", "late", "reorder", "corrupt")
OF_FRAMES = ("frozen", "blank", "noisy")
OF_CARRIER = ("nan", "star-outage", "wheel")

_OWN_KEYS = {"delay_s": "late", "noise": "noisy", "sensor": "nan", "jump_s": "time-jump"}
_OWN_KEYS |= {"wheel": "wheel"}
_USUAL_DURATIONS_S = {"time-jump": math.inf, "wheel": math.inf, "kill": 1.5}


@dataclass(frozen=True)
class Fault:
    kind: Kind
    start_s: float
    duration_s: float | None = None
    share: float = 1.0  # of the messages or frames in that time, chosen by the seed
    delay_s: float = 0.25
    noise: float = 0.2  # its standard deviation, as a share of the brightest value in the frame
    sensor: Literal["gyro", "wheels", "star", "gnss"] = "gyro"
    jump_s: float = 10.0
    wheel: int = 1  # counted from 1

    def __post_init__(self) -> None:
        require(0 <= self.start_s < self.end_s, "a fault needs start_s ≥ 0 and duration_s > 0")
        require(0 < self.share <= 1, "share must be over 0, and at most 1")
        shared = self.kind in (*OF_MESSAGES, *OF_FRAMES, "nan")
        require(self.share == 1 or shared, f"a {self.kind} fault takes no share")
        for key in fields(self):
            owner = _OWN_KEYS.get(key.name, self.kind)
            given = getattr(self, key.name) != key.default
            require(owner == self.kind or not given, f"{key.name} is for a {owner} fault")
        require(0 < self.delay_s <= 60, "delay_s must be positive, and at most 60")
        require(0 < self.noise <= 10, "noise must be positive, and at most 10")
        require(abs(self.jump_s) <= 1e9, "jump_s must be within a billion")
        require(1 <= self.wheel <= MAX_WHEELS, f"wheel must be from 1 to {MAX_WHEELS}")

    @property
    def end_s(self) -> float:
        usual_s = _USUAL_DURATIONS_S.get(self.kind, 1.0)
        return self.start_s + (usual_s if self.duration_s is None else self.duration_s)

    def is_on(self, t_s: float) -> bool:
        return self.start_s <= t_s + 1e-9 < self.end_s


def check_faults(
    faults: Sequence[Fault], has_frames: bool, wheels: int, start_s: float = 0.0
) -> None:
    """Refuse one that has nothing to act on. With no carrier there are no wheels."""
    require(len(faults) <= MAX_FAULTS, f"a scenario has at most {MAX_FAULTS} faults")
    for fault in faults:
        early = f"the {fault.kind} fault is over before the run starts, at {start_s:.1f} s"
        require(fault.end_s > start_s, early)
        require(wheels or fault.kind not in OF_CARRIER, f"a {fault.kind} fault needs a carrier")
        require(has_frames or fault.kind not in OF_FRAMES, f"a {fault.kind} fault needs a target")
        require(fault.wheel <= max(wheels, 1), f"the carrier has no wheel {fault.wheel}")
