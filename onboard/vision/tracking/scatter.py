"""How far spots really fall from their landmarks, learnt from what each frame's fit leaves.

A spot's own variance covers noise. Errors in the calibration, in the target's measurements and
from compression add to it, and the part of them that persists does not average away.
"""

from typing import Annotated

from onboard.compiled import kernel
from onboard.link.target import MAX_LANDMARKS
from onboard.maths.six import Matrix6, Vector6, inner, row_times
from onboard.maths.vector import clamp
from onboard.record import Floats, Record
from onboard.vision.geometry.newton import Fit, typical_variance

LEAST_EXCESS = 0.004**2  # px²
SLOWEST_GAIN = 0.02
END_SHAPE = 0.2  # of a rod's half-width: how far bloom and the shape of its end move a tip
CHANCE_PERSISTENCE = 0.2  # white noise seldom shows more


class Scatter(Record):
    excess: float  # px², added to every spot's variance
    persistence: float  # the residuals' correlation with those of the frame before
    tip_bias: float  # the variance that the last frame's tips share, over their own
    frames: int
    residuals: Annotated[Floats, MAX_LANDMARKS, 2]  # the last ones, in standard deviations
    single: Matrix6  # the covariance of the last pose from one frame alone


@kernel
def reset_scatter(scatter: Scatter, excess: float) -> None:
    scatter.excess, scatter.persistence, scatter.frames = excess, 0.0, 0


@kernel
def learn_scatter(scatter: Scatter, fit: Fit, count: int, free_step: Vector6) -> None:
    """`free_step` leads from the fit's pose to the one that its spots alone would give."""
    lagged = tip_bias = 0.0
    for i in range(count):
        match, du, dv = fit.matches[i], 0.0, 0.0
        if match.used:
            scale = 1.0 / match.variance**0.5
            du = (match.spot.u - match.u - inner(match.grad_u, free_step)) * scale
            dv = (match.spot.v - match.v - inner(match.grad_v, free_step)) * scale
            lagged += du * scatter.residuals[i, 0] + dv * scatter.residuals[i, 1]
            tip_bias += match.spot.is_tip * (END_SHAPE * match.spot.radius * scale) ** 2
        scatter.residuals[i, 0], scatter.residuals[i, 1] = du, dv
    scatter.frames, scatter.tip_bias = scatter.frames + 1, tip_bias / fit.used
    scatter.persistence += 2.0 * SLOWEST_GAIN * (lagged / (2 * fit.used - 6) - scatter.persistence)
    # A tight prediction checks even the spots that the others in their frame cannot.
    freedom = 2.0 * fit.used - 6.0
    for i in range(6):
        freedom += row_times(fit.prior, i, fit.covariance[i])
    gain = max(1.0 / (scatter.frames + 2), SLOWEST_GAIN) * min(freedom / 4, 1.0)
    change = gain * (fit.chi2 / freedom - 1.0) * typical_variance(fit, count)
    scatter.excess = max(scatter.excess + change, LEAST_EXCESS)


@kernel
def lasting_share(scatter: Scatter) -> float:
    """The share of one frame's pose covariance that no number of frames removes."""
    seen = (scatter.persistence - CHANCE_PERSISTENCE) / (1.0 - CHANCE_PERSISTENCE)
    # Overexposure lengthens every rod alike, which passes for range and leaves no residual.
    return clamp(seen, 0.0, 1.0) + scatter.tip_bias
