"""Whether a run's errors stay within the 3σ that the flight software claims for them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, ndtr

from hil.verdict.history import History

QUANTITIES = ("Position", "Attitude", "Velocity", "Rate")
EXPECTED_SHARE = 2 * float(ndtr(-3.0))  # of normal errors beyond 3σ: 0.27%
SIGNIFICANCE = 1e-3
MOST_SIGMAS = 1e9  # so that an absurdly small sigma leaves every sum finite


@dataclass(frozen=True)
class Consistency:
    """Of one quantity. A sample is one axis in one frame."""

    samples: int
    beyond: int
    worst_sigmas: float
    worst_frame: int
    excessive: bool  # honest sigmas would give this with a chance under `SIGNIFICANCE`


def normalised_errors(history: History) -> NDArray[np.float64]:
    """Each error over its sigma; NaN if either is unknown, or the pose is not vouched for."""
    vouched = history["tracking"] & ~history["ambiguous"]
    sigma = np.where(vouched[:, None] & (history["sigma"] > 0), history["sigma"], np.nan)
    with np.errstate(over="ignore"):
        return (history.errors() / sigma).clip(-MOST_SIGMAS, MOST_SIGMAS)


def consistency(history: History) -> dict[str, Consistency | None]:
    """None for a quantity that has no samples."""
    blocks = np.split(normalised_errors(history), len(QUANTITIES), axis=1)
    return {
        name: judged(block, history["frame"])
        for name, block in zip(QUANTITIES, blocks, strict=True)
    }


def judged(errors: NDArray[np.float64], frames: NDArray[np.int64]) -> Consistency | None:
    """`errors` are in sigmas, with a row for each frame and a column for each axis."""
    sizes = np.abs(errors)
    if not (samples := int(np.isfinite(sizes).sum())):
        return None
    beyond, worst = int((sizes > 3).sum()), float(np.nanmax(sizes))
    independent = sum(_effective_count(axis[np.isfinite(axis)]) for axis in errors.T)
    count = independent * beyond / samples
    # The binomial tail, for counts that are not whole; and Bonferroni's bound on the worst.
    chance_of_share = betainc(count, independent - count + 1, EXPECTED_SHARE) if beyond else 1.0
    chance_of_worst = samples * 2 * ndtr(-worst)
    excessive = bool(min(chance_of_share, chance_of_worst) < SIGNIFICANCE)
    frame = int(frames[np.nanargmax(sizes) // errors.shape[1]])
    return Consistency(samples, beyond, worst, frame, excessive)


def _effective_count(series: NDArray[np.float64]) -> float:
    """A filter's errors last for many frames, so one excursion must not count as many.

    This is the effective sample size of a first-order autoregression.
    """
    if not series.any():
        return len(series)
    correlation = max(float(series[1:] @ series[:-1] / (series @ series)), 0.0)
    return max(len(series) * (1 - correlation) / (1 + correlation), 1.0)
