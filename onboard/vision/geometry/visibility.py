"""Which landmarks a pose lets the camera see, whole and by themselves."""

import math

from onboard.interface.occlusion import PARTLY, WHOLLY
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.vector import dot, norm, transpose, vec
from onboard.vision.geometry.lens import Lens, depth_of, project
from onboard.vision.geometry.model import Model, centre_of, hidden, occluded
from onboard.vision.geometry.newton import PLENTY, Fit, miss2, project_landmarks
from onboard.vision.geometry.pose import Pose, rotation_of
from onboard.vision.spots.centroid import POINT_RADIUS_PX
from onboard.vision.spots.image import Image, usable

TOLERANCE = 0.01  # of the target's span in the image
LEAST_TOLERANCE_PX = 1.5
FAR = 0.8  # of the tolerance: once a pose is fitted, a spot any further off is a stray
SWEEP = 0.2  # rad/s: what a rolling shutter is allowed to shear a target by, unforeseen
EDGE_ON = 0.15  # the cosine at which a disc is too thin to measure
MERGING_GAP_PX = 1.0  # two spots whose blurred rims are closer than this look like one
CLEAR_GAP_PX = 3.5  # and at this they no longer pull at each other
CROWDED_PX = 0.25  # the most that they do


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
        match.visible, match.crowding = False, 0.0
        if match.in_field:
            pixel_m = match.depth / lens.fx
            match.radius_px = mark.radius / pixel_m
            point = vec(mark.position)
            facing = dot(vec(mark.normal), eye - point)
            match.visible = (
                (not surely or usable(image, match.u, match.v, match.radius_px + 2.0))
                and not (mark.one_sided and facing < caution * EDGE_ON * norm(eye - point))
                and not hidden(model, mark, eye, caution * (mark.radius + 0.5 * pixel_m))
                and not (mark.mapped and occluded(model, i, eye - point, plane))
            )
    if surely:
        _mind_neighbours(fit, model)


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
    share = TOLERANCE + 4.0 * model.sigma / model.span + SWEEP * lens.fx * abs(lens.row_s)
    return max(share * model.span * pixels_per_metre(model, lens, pose), LEAST_TOLERANCE_PX)


@kernel
def pixels_per_metre(model: Model, lens: Lens, pose: Pose) -> float:
    """Towards the back of the target, since its front may be as close as it likes."""
    return lens.fx / (max(depth_of(lens, centre_of(model, pose)), 0.0) + 0.25 * model.span)


@kernel
def distant_match(fit: Fit, model: Model, lens: Lens) -> int:
    """With plenty of matches, the one furthest out if it is too far to be believed; else -1.

    Several wrong spots can pass for noise together, so this goes by distance and not variance.
    """
    stray, most = -1, (FAR * tolerance_px(model, lens, fit.pose)) ** 2
    for i in range(model.count if fit.used > PLENTY else 0):
        if fit.matches[i].used and miss2(fit.matches[i]) > most:
            stray, most = i, miss2(fit.matches[i])
    return stray


@kernel
def _mind_neighbours(fit: Fit, model: Model) -> None:
    """Spots that merge cannot be measured, and those that nearly do are measured less well."""
    widest = 0.0
    for i in range(model.count):
        a = fit.matches[i]
        widest = max(widest, a.radius_px if a.visible else 0.0)
        furthest = a.radius_px + widest + 2.0 * model.bloom_px + 2.0 * CLEAR_GAP_PX
        for j in range(i if a.visible else 0):
            b = fit.matches[j]
            if abs(a.v - b.v) >= furthest:
                continue
            apart2 = (a.u - b.u) ** 2 + (a.v - b.v) ** 2
            if b.visible and apart2 < (furthest - widest + b.radius_px) ** 2:
                gap = _gap_px(fit, model, i, j, math.sqrt(apart2))
                nearness = max(CLEAR_GAP_PX - gap, 0.0) / (CLEAR_GAP_PX - MERGING_GAP_PX)
                pull2 = (CROWDED_PX * nearness**2) ** 2 if nearness < 1.0 else math.inf
                a.crowding, b.crowding = a.crowding + pull2, b.crowding + pull2
    for match in fit.matches:
        if match.crowding == math.inf:
            match.visible, match.crowding = False, CROWDED_PX**2


@inline
def _gap_px(fit: Fit, model: Model, i: int, j: int, apart: float) -> float:
    one, other = model.marks[i], model.marks[j]
    first, second = fit.matches[i].radius_px, fit.matches[j].radius_px
    between, normal = vec(one.position) - vec(other.position), vec(one.normal)
    # Discs in one plane are foreshortened just as the distance between them is.
    if dot(normal, vec(other.normal)) > 0.999 and abs(dot(normal, between)) < one.radius:
        first, second = one.radius * apart / norm(between), other.radius * apart / norm(between)
    first, second = first + model.bloom_px, second + model.bloom_px
    return apart - max(first, POINT_RADIUS_PX) - max(second, POINT_RADIUS_PX)
