"""One line of a verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Direction = Literal["at most", "at least"]

FRAMES_NAMED = 10
UNMEASURED = 1e9  # the utilisation of what could not be measured


@dataclass(frozen=True)
class Check:
    """One limit. A value that could not be measured is None, and fails."""

    name: str
    value: float | None
    limit: float
    passed: bool
    detail: str = ""
    margin: float | None = None  # by how much the value is within the limit; negative if beyond
    direction: Direction = "at most"

    @property
    def utilisation(self) -> float:
        """The share of its limit that it takes: 1 at the limit, and more beyond."""
        if self.value is None:
            return UNMEASURED
        if self.direction == "at least":  # every lower limit is a percentage
            return (100 - self.value) / max(100 - self.limit, 1e-6) if self.margin else 1.0
        if self.limit == 0:
            return 1 + self.value if self.value else 0.0
        return self.value / self.limit

    def __str__(self) -> str:
        value = "unknown" if self.value is None else f"{self.value:.4g}"
        return f"{self.name} is {value} against a limit of {self.limit:g} ({self.detail})"


def at_most(name: str, value: float, limit: float, detail: str) -> Check:
    return _check(name, value, "at most", limit, detail)


def at_least(name: str, value: float, limit: float, detail: str) -> Check:
    return _check(name, value, "at least", limit, f"{detail}; a lower limit")


def unmeasured(check: Check, reason: str) -> Check:
    """The same check, failed because its value cannot be believed."""
    return _check(check.name, math.nan, check.direction, check.limit, reason)


def frame_list(frames: Sequence[object]) -> str:
    """The end of a detail, which lists the first few frames at fault."""
    more = f" and {len(frames) - FRAMES_NAMED} more" if len(frames) > FRAMES_NAMED else ""
    return f": frame {', '.join(map(str, frames[:FRAMES_NAMED]))}{more}" if frames else ""


def _check(name: str, value: float, direction: Direction, limit: float, detail: str) -> Check:
    if not math.isfinite(value):
        return Check(name, None, limit, False, f"{detail}; could not be measured", None, direction)
    margin = limit - value if direction == "at most" else value - limit
    return Check(name, value, limit, margin >= 0, detail, margin, direction)
