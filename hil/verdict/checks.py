"""One line of a verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

FRAMES_NAMED = 10
HOPELESS = 1e9  # the strain of what could not be measured


@dataclass(frozen=True)
class Check:
    """One limit. A value that could not be measured is None, and fails."""

    name: str
    value: float | None
    limit: float
    passed: bool
    detail: str = ""
    margin: float | None = None  # by how much the value is within the limit; negative if beyond

    @property
    def strain(self) -> float:
        """The share of its limit that it takes: 1 at the limit, and more beyond."""
        if self.value is None or self.margin is None:
            return HOPELESS
        if self.limit == 0:
            return 1 + self.value if self.value else 0.0
        if self.margin == self.limit - self.value:
            return self.value / self.limit
        return (100 - self.value) / max(100 - self.limit, 1e-6)  # every lower limit is a percentage

    def __str__(self) -> str:
        value = "unknown" if self.value is None else f"{self.value:.4g}"
        return f"{self.name} is {value} against a limit of {self.limit:g} ({self.detail})"


def at_most(name: str, value: float, limit: float, detail: str) -> Check:
    return _check(name, value, limit, detail, limit - value)


def at_least(name: str, value: float, limit: float, detail: str) -> Check:
    return _check(name, value, limit, f"{detail}; a lower limit", value - limit)


def naming(frames: Sequence[object]) -> str:
    """The end of a detail, which lists the first few frames at fault."""
    more = f" and {len(frames) - FRAMES_NAMED} more" if len(frames) > FRAMES_NAMED else ""
    return f": frame {', '.join(map(str, frames[:FRAMES_NAMED]))}{more}" if frames else ""


def _check(name: str, value: float, limit: float, detail: str, margin: float) -> Check:
    if not math.isfinite(value):
        return Check(name, None, limit, False, f"{detail}; could not be measured")
    return Check(name, value, limit, margin >= 0, detail, margin)
