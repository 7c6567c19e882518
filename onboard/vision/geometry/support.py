"""What a fit rests on: how many landmarks are absent, and whether the rest check each other."""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.six import Matrix6, row_times, sandwich
from onboard.kernels.vector import cross, dot, vec
from onboard.vision.geometry.model import Model
from onboard.vision.geometry.newton import Fit

STRAIGHT = 0.1  # of the landmarks' spacing: one any nearer to a line is on it


@inline
def student_factor(freedom: float) -> float:
    """By what a variance from so few residuals must grow, for 3σ to cover as much as it should."""
    return freedom * math.expm1(9.0 / (freedom - 0.35)) / 9.0  # t's quantile is within 7% of this


@kernel
def count_absent(fit: Fit) -> int:
    """The landmarks that should be visible, and have no spot."""
    absent = 0
    for match in fit.matches:
        absent += match.visible and not match.used
    return absent


@kernel
def count_off_line(fit: Fit, model: Model) -> int:
    """How many of a fit's landmarks are off the line that holds most: 0, 1, or 2 for more."""
    a = b = c = -1
    for i in range(model.count):
        if fit.matches[i].used and c < 0:
            a, b, c = i, a, b
    least = 2 if c >= 0 else 0
    for first, second in ((a, b), (a, c), (b, c)):  # if only one is off it, two of these are on it
        start = vec(model.marks[first].position)
        along, off = vec(model.marks[second].position) - start, 0
        most2 = (STRAIGHT * model.spacing) ** 2 * dot(along, along)
        for i in range(model.count):
            if off >= least:
                break
            aside = cross(along, vec(model.marks[i].position) - start)
            off += fit.matches[i].used and dot(aside, aside) > most2
        least = min(least, off)
    return least


@kernel
def greatest_reliance(fit: Fit, covariance: Matrix6) -> float:
    """The most that the loss of one spot would add to the variance of the attitude."""
    most = 0.0
    for match in fit.matches:
        if match.used:
            uu, uv, vv = sandwich(covariance, match.grad_u, match.grad_v)
            uu, vv, added = 1.001 * match.variance - uu, 1.001 * match.variance - vv, 0.0
            for i in range(3, 6):
                u = row_times(covariance, i, match.grad_u)
                v = row_times(covariance, i, match.grad_v)
                added += (u * u * vv + 2.0 * u * v * uv + v * v * uu) / abs(uu * vv - uv * uv)
            most = max(most, abs(added))
    return most
