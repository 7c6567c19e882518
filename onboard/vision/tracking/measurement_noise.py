"""The filter's measurement noise, adapted to each frame's residuals.

A spot's own variance covers noise. Errors in the calibration, in the target's measurements and
from compression add to it, and the part of them that persists does not average away.
"""

import math
from typing import Annotated

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.six import Matrix6, Vector6, inner, row_times
from onboard.vision.geometry.lens import Lens
from onboard.vision.geometry.model import LANDMARKS, Model
from onboard.vision.geometry.newton import Fit, Match, typical_variance
from onboard.vision.geometry.support import student_factor
from onboard.vision.geometry.visibility import CROWDED_PX
from onboard.vision.spots.centroid import SMALL_PX
from onboard.vision.spots.kinds import has_centroid
from onboard.vision.tracking.filter import Matrix12

LEAST_EXCESS = 0.004**2  # px²
SLOWEST_GAIN = 0.02
CHANCE_PERSISTENCE = 0.2  # white noise seldom shows more
USUAL_ERROR_PX = 0.2  # of a real survey: smaller residuals of a few landmarks may be luck
MOST_STEADY = 0.9
UPTAKE = 2.0  # times the gain, since a bias gets into the velocity too
UNEVEN_LIGHT = 0.03  # of a radius: how the centroids of sunlit balls differ among themselves


class MeasurementNoise(Record):
    excess: float  # px², added to every spot's variance
    persistence: float  # the residuals' correlation with those of the frame before
    steady_share: float  # of the spots' variances, which is not new in each frame
    unstated_share: float  # of one frame's pose covariance, for residuals that persist unexplained
    taken_up: Vector6  # the sigmas of the bias that the spots' evident errors have given the pose
    frames: int
    residuals: Annotated[Floats, LANDMARKS, 2]  # the last ones, in standard deviations
    single: Matrix6  # the covariance of the last pose from one frame alone


@kernel
def reset_measurement_noise(noise: MeasurementNoise, excess: float) -> None:
    noise.excess, noise.persistence, noise.frames = excess, 0.0, 0
    for i in range(6):
        noise.taken_up[i] = 0.0


@kernel
def adapt_measurement_noise(noise: MeasurementNoise, fit: Fit, free_step: Vector6) -> None:
    count, lagged = len(fit.matches), 0.0
    for i in range(count):
        match, du, dv = fit.matches[i], 0.0, 0.0
        if match.used:
            scale = 1.0 / match.variance**0.5
            du = (match.spot.u - match.u - inner(match.grad_u, free_step)) * scale
            dv = (match.spot.v - match.v - inner(match.grad_v, free_step)) * scale
            lagged += du * noise.residuals[i, 0] + dv * noise.residuals[i, 1]
        noise.residuals[i, 0], noise.residuals[i, 1] = du, dv
    noise.frames += 1
    gain = max(1.0 / (noise.frames + 4), 2.0 * SLOWEST_GAIN)
    noise.persistence += gain * (lagged / (2 * fit.used - 6) - noise.persistence)
    # A tight prediction checks even the spots that the others in their frame cannot.
    freedom = 2.0 * fit.used - 6.0
    for i in range(6):
        freedom += row_times(fit.prior, i, fit.covariance[i])
    gain = max(1.0 / (noise.frames + 2), SLOWEST_GAIN) * min(freedom / 4, 1.0)
    change = gain * (fit.chi2 / freedom - 1.0) * typical_variance(fit, count)
    noise.excess = max(noise.excess + change, LEAST_EXCESS)


@inline
def survey_variance(fit: Fit, model: Model, lens: Lens, index: int) -> float:
    """The stated uncertainty of a landmark's position, in px²."""
    return (model.marks[index].sigma * lens.fx / fit.matches[index].depth) ** 2


@inline
def unmeasured_pull(match: Match) -> float:
    """Of its neighbours, in px². A small spot's own variance has it, unless they have merged."""
    is_small = has_centroid(match.spot.kind) and match.spot.radius <= SMALL_PX and not match.fitted
    return 0.0 if is_small and match.crowding < CROWDED_PX**2 else match.crowding


@kernel
def spot_variance(fit: Fit, model: Model, lens: Lens, index: int, excess: float) -> float:
    match = fit.matches[index]
    rest = max(excess, survey_variance(fit, model, lens, index))
    if model.marks[index].sunlit and not match.fitted:
        rest += (UNEVEN_LIGHT * match.radius_px) ** 2
    return match.spot.variance + unmeasured_pull(match) + rest


@kernel
def weigh_persistence(
    noise: MeasurementNoise, fit: Fit, model: Model, lens: Lens, filtered: Matrix12
) -> None:
    """From the spots' looks, and from the residuals, less what the stated sigmas explain.

    `filtered` is the filter's covariance, once it has taken up the fit.
    """
    evident = stated = 0.0
    for i, match in enumerate(fit.matches):
        if match.used:
            evident += (match.spot.bias2 + unmeasured_pull(match)) / (match.variance * fit.used)
            stated += survey_variance(fit, model, lens, i) / (match.variance * fit.used)
    seen = (noise.persistence - CHANCE_PERSISTENCE) / (1.0 - CHANCE_PERSISTENCE)
    # Residuals that never change are one sample, of as few numbers as the fit has to spare.
    spare = max(fit.used - 3, 1)
    unstated = seen - evident - stated * (1.0 + 2.0 / spare**0.5)
    _take_up(noise, evident, filtered)
    noise.unstated_share = 0.0
    if unstated > 0.0:
        usual = USUAL_ERROR_PX**2 / (unstated * typical_variance(fit, model.count))
        scarcity = min(max(usual, 1.0 + 1.0 / spare), student_factor(2.0 * spare))
        noise.unstated_share = scarcity * min(unstated, 1.0)
    noise.steady_share = min(evident + stated + max(unstated, 0.0), MOST_STEADY)


@inline
def _take_up(noise: MeasurementNoise, share: float, filtered: Matrix12) -> None:
    """A bias reaches the pose only as fast as the filter's gain lets it, and leaves as slowly."""
    for i in range(6):
        gain = min(UPTAKE * filtered[i, i] / noise.single[i, i], 1.0) if noise.frames else 1.0
        noise.taken_up[i] += gain * (math.sqrt(share * noise.single[i, i]) - noise.taken_up[i])


@kernel
def add_persistent_errors(covariance: Matrix12, noise: MeasurementNoise, scales: Floats) -> None:
    """They have the shape of one frame's pose covariance. `scales` is for its working."""
    for i in range(6):
        scales[i] = noise.taken_up[i] and noise.taken_up[i] / math.sqrt(noise.single[i, i])
    for i in range(6):
        for j in range(6):
            covariance[i, j] += (noise.unstated_share + scales[i] * scales[j]) * noise.single[i, j]
