"""Which landmarks a pose lets the camera see, whole and by themselves."""

import math

from onboard.interface.occlusion import PARTLY, WHOLLY
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.vector import dot, norm, transpose, vec
from onboard.vision.geometry.lens import Lens, project
from onboard.vision.geometry.model import Model, hidden, occluded
from onboard.vision.geometry.newton import PLENTY, Fit, miss2, project_landmarks
from onboard.vision.geometry.pose import Pose, rotation_of
from onboard.vision.spots.image import Image, usable

TOLERANCE = 0.01  # of the target's span in the image
LEAST_TOLERANCE_PX = 1.5
EDGE_ON = 0.15  # the cosine at which a disc is too thin to measure
MERGING_GAP_PX = 3.0  # blur joins two spots whose rims are closer than this


@kernel
def expect_landmarks(fit: Fit, model: Model, lens: Lens, image: Image, surely: bool) -> None:
    """Project every landmark from `fit.pose`, and set its `radius_px` and `visible`.

    One that is on the edge of being hidden or merged counts as visible only if not `surely`.
    """
    project_landmarks(fit, model, lens)
    eye = transpose(rotation_of(fit.pose)) @ (vec(fit.pose.position) * -1.0)
    caution, plane = (1.0, PARTLY) if surely else (-1.0, WHOLLY)
    for i in range(model.count):
        mark, match = model.marks[i], fit.matches[i]
        match.visible = False
        if match.in_field:
            pixel_m = match.depth / lens.fx
            match.radius_px = mark.radius / pixel_m
            point = vec(mark.position)
            facing = dot(vec(mark.normal), eye - point)
            match.visible = (
                (not surely or usable(image, match.u, match.v, match.radius_px + 2.0))
                and not (mark.one_sided and facing < caution * EDGE_ON * norm(eye - point))
                and not hidden(model, point, eye, caution * (mark.radius + 0.5 * pixel_m))
                and not (mark.mapped and occluded(model, i, eye - point, plane))
            )
    if surely:
        _drop_merged(fit, model)


@kernel
def rod_direction(fit: Fit, model: Model, lens: Lens, index: int) -> tuple[float, float]:
    """The unit vector in the image along which a tip's rod runs out to it."""
    mark, rotation = model.marks[index], rotation_of(fit.pose)
    at = project(lens, rotation @ vec(mark.position) + vec(fit.pose.position))
    rod = rotation @ (vec(mark.position) - vec(mark.root))
    du, dv = dot(at.grad_u, rod), dot(at.grad_v, rod)
    length = math.sqrt(du * du + dv * dv) + 1e-300
    return du / length, dv / length


@inline
def tolerance_px(model: Model, lens: Lens, pose: Pose) -> float:
    """How far errors in the target and the calibration may put a spot from its landmark."""
    return max(TOLERANCE * span_px(model, lens, pose), LEAST_TOLERANCE_PX)


@inline
def span_px(model: Model, lens: Lens, pose: Pose) -> float:
    return model.size * lens.fx / max(pose.position[2], 0.5 * model.size)


@kernel
def distant_match(fit: Fit, model: Model, lens: Lens) -> int:
    """With plenty of matches, the one furthest out if it is too far to be believed; else -1.

    Several wrong spots can pass for noise together, so this goes by distance and not variance.
    """
    stray, most = -1, (0.8 * tolerance_px(model, lens, fit.pose)) ** 2
    for i in range(model.count if fit.used > PLENTY else 0):
        if fit.matches[i].used and miss2(fit.matches[i]) > most:
            stray, most = i, miss2(fit.matches[i])
    return stray


@kernel
def _drop_merged(fit: Fit, model: Model) -> None:
    merged = 0  # one bit a landmark
    for i in range(model.count):
        a = fit.matches[i]
        for j in range(i if a.visible else 0):
            b = fit.matches[j]
            apart2 = (a.u - b.u) ** 2 + (a.v - b.v) ** 2
            if b.visible and apart2 < (a.radius_px + b.radius_px + MERGING_GAP_PX) ** 2:
                # A tilted disc is narrower than its radius, and never overlaps one in its plane.
                side_by_side = dot(vec(model.marks[i].normal), vec(model.marks[j].normal)) > 0.999
                if not side_by_side or apart2 < 4.0 * MERGING_GAP_PX**2:
                    merged |= 1 << i | 1 << j
    for i in range(model.count):
        if merged >> i & 1:
            fit.matches[i].visible = False
