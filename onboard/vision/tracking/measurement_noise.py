"""The filter's measurement noise, adapted to each frame's residuals.

A spot's own variance covers noise. Errors in the calibration, in the target's measurements and
from compression add to it, and the part of them that persists does not average away.
"""

from typing import Annotated

from onboard.interface.target import MAX_LANDMARKS
from onboard.kernels.compiled import kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.six import Matrix6, Vector6, inner, row_times
from onboard.kernels.vector import clamp
from onboard.vision.geometry.newton import Fit, typical_variance
from onboard.vision.spots.kinds import (
    common_bias_px,
)

LEAST_EXCESS = 0.004**2  # px²
SLOWEST_GAIN = 0.02
CHANCE_PERSISTENCE = 0.2  # white noise seldom shows more


class MeasurementNoise(Record):
    excess: float  # px², added to every spot's variance
    persistence: float  # the residuals' correlation with those of the frame before
    common_bias: float  # the variance that the last frame's landmarks share, over their own
    frames: int
    residuals: Annotated[Floats, MAX_LANDMARKS, 2]  # the last ones, in standard deviations
    single: Matrix6  # the covariance of the last pose from one frame alone


@kernel
def reset_measurement_noise(noise: MeasurementNoise, excess: float) -> None:
    noise.excess, noise.persistence, noise.frames = excess, 0.0, 0


@kernel
def adapt_measurement_noise(
    noise: MeasurementNoise, fit: Fit, count: int, free_step: Vector6
) -> None:
    """`free_step` leads from the fit's pose to the one that its spots alone would give."""
    lagged = common_bias = 0.0
    for i in range(count):
        match, du, dv = fit.matches[i], 0.0, 0.0
        if match.used:
            scale = 1.0 / match.variance**0.5
            du = (match.spot.u - match.u - inner(match.grad_u, free_step)) * scale
            dv = (match.spot.v - match.v - inner(match.grad_v, free_step)) * scale
            lagged += du * noise.residuals[i, 0] + dv * noise.residuals[i, 1]
            common_bias += (common_bias_px(match.spot) * scale) ** 2
        noise.residuals[i, 0], noise.residuals[i, 1] = du, dv
    noise.frames, noise.common_bias = noise.frames + 1, common_bias / fit.used
    noise.persistence += 2.0 * SLOWEST_GAIN * (lagged / (2 * fit.used - 6) - noise.persistence)
    # A tight prediction checks even the spots that the others in their frame cannot.
    freedom = 2.0 * fit.used - 6.0
    for i in range(6):
        freedom += row_times(fit.prior, i, fit.covariance[i])
    gain = max(1.0 / (noise.frames + 2), SLOWEST_GAIN) * min(freedom / 4, 1.0)
    change = gain * (fit.chi2 / freedom - 1.0) * typical_variance(fit, count)
    noise.excess = max(noise.excess + change, LEAST_EXCESS)


@kernel
def persistent_share(noise: MeasurementNoise) -> float:
    """The share of one frame's pose covariance that no number of frames removes."""
    seen = (noise.persistence - CHANCE_PERSISTENCE) / (1.0 - CHANCE_PERSISTENCE)
    # Overexposure lengthens every rod alike, which passes for range and leaves no residual.
    return clamp(seen, 0.0, 1.0) + noise.common_bias
