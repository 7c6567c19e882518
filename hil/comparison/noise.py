"""Telling a change in two runs' errors or times from noise."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from onboard.interface.telemetry import STAGES

BLOCKS = 10  # neighbouring frames' errors and times are alike, so a run is only so many samples
LEAST_FRAMES = 3  # in a block
CONFIDENCE = 0.99
# Some noise lasts a whole run, and no interval within it can show that. These ratios allow for it:
ERROR_NOISE = 1.1  # between runs of one seed, whose frames have the same noise
RESEEDED_ERROR_NOISE = 1.7  # a filter remembers its first frames' luck
TIMING_NOISE = 2.0  # a shared machine has moods

ERRORS = ("position_error_mm", "attitude_error_deg", "pointing_error_deg")
TIMES = ("latency_us", "processing_us", *(f"{stage}_us" for stage in STAGES))

Verdict = Literal["same", "noise", "too few frames", "unclear", "better", "worse"]


@dataclass(frozen=True)
class Change:
    """Of an RMS error or a median time. The ratio is the second run's over the first's."""

    name: str
    first: float
    second: float
    ratio_interval: tuple[float, float] | None  # at 99% confidence
    verdict: Verdict

    def __str__(self) -> str:
        interval = "×{:.2f} to ×{:.2f}".format(*self.ratio_interval) if self.ratio_interval else ""
        figures = f"{self.first:>10.4g} → {self.second:<10.4g}"
        return f"  {self.name:<20}{figures} {interval:<18} {self.verdict}"


def change_in(name: str, both: NDArray[np.float64], same_seed: bool) -> Change | None:
    """From a row of values for each run. None if no frame has it in both."""
    known = (both > 0).all(axis=0)
    if not known.any():
        return None
    pair = both[:, known]

    def size(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.median(values, axis=1) if name in TIMES else np.sqrt(np.mean(values**2, axis=1))

    first, second = size(pair).tolist()
    if np.array_equal(*pair):
        return Change(name, first, second, None, "same")
    if known.sum() < BLOCKS * LEAST_FRAMES:
        return Change(name, first, second, None, "too few frames")
    logs = np.diff(np.log([size(block) for block in np.array_split(pair, BLOCKS, axis=1)])).ravel()
    reach = stdtrit(BLOCKS - 1, (1 + CONFIDENCE) / 2) * logs.std(ddof=1) / math.sqrt(BLOCKS)
    low, high = math.exp(logs.mean() - reach), math.exp(logs.mean() + reach)
    noise = TIMING_NOISE if name in TIMES else ERROR_NOISE if same_seed else RESEEDED_ERROR_NOISE
    slight = abs(logs.mean()) < math.log(noise)
    verdict: Verdict = "noise" if slight else "unclear"
    verdict = "worse" if low > noise else "better" if high < 1 / noise else verdict
    return Change(name, first, second, (low, high), verdict)
