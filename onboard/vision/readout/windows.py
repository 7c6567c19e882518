"""Which pixels of a frame will be looked at, worked out before any is read."""

from typing import Annotated

from onboard.interface.target import Target
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Ints, Record
from onboard.kernels.vector import clamp, norm, vec
from onboard.vision.estimators.state import TrackerState, take_sun
from onboard.vision.geometry.lens import in_field, project
from onboard.vision.geometry.pose import rotation_of
from onboard.vision.spots.image import Image
from onboard.vision.spots.kinds import measured_area
from onboard.vision.spots.spot import Spot
from onboard.vision.tracking.estimate import COASTING
from onboard.vision.tracking.frozen import MAX_STRIPS, STRIP
from onboard.vision.tracking.step import predict_frame
from onboard.vision.tracking.windows import gate_and_reach, predict_spot

WINDOWS = "windows"
MESH_REACH, MESH_MARGIN_PX = 1.15, 10.0  # radii, and more


class ReadoutWindows(Record):
    windows: Annotated[Ints, WINDOWS, 4]  # x, y, width and height
    count: int
    predicted: Spot


def new_plan(target: Target) -> ReadoutWindows:
    return ReadoutWindows.new(**{WINDOWS: max(len(target.landmark), 1) + MAX_STRIPS})


def plan_windows(state: TrackerState, plan: ReadoutWindows) -> int:
    """Carry the track to a frame's time, and list every window that `follow_frame` may then cut."""
    track, plan.count = state.track, 0
    take_sun(state)
    predict_frame(track, state.frame.t_s)
    for i in range(track.model.count if track.status == COASTING else 0):
        if track.fit.matches[i].visible:
            predict_spot(track, i, plan.predicted)
            reach = gate_and_reach(track, i)[1] + 0.5
            left, top, right, bottom = measured_area(track.image, plan.predicted, reach)
            _add(plan, track.image, left, top, right, bottom)
    if track.status == COASTING and state.edges.radius > 0.0:
        _add_mesh(plan, state)
    for k in range(track.frozen_detector.count):
        strip = track.frozen_detector.strips[k]
        _add(plan, track.image, strip.x, strip.y, strip.x + STRIP - 1, strip.y)
    return plan.count


@inline
def _add_mesh(plan: ReadoutWindows, state: TrackerState) -> None:
    lens, pose = state.track.lens, state.track.kalman.motion.pose
    middle = rotation_of(pose) @ vec(state.edges.centre) + vec(pose.position)
    if in_field(lens, middle):
        at, image = project(lens, middle), state.track.image
        half = (
            MESH_REACH * state.edges.radius * max(norm(at.grad_u), norm(at.grad_v)) + MESH_MARGIN_PX
        )
        left, right = clamp(at.u - half, 0.0, image.width), clamp(at.u + half, -1.0, image.width)
        top, bottom = clamp(at.v - half, 0.0, image.height), clamp(at.v + half, -1.0, image.height)
        if left + 1.0 < right and top + 1.0 < bottom:
            _add(plan, image, int(left), int(top), int(right), int(bottom))


@kernel
def _add(plan: ReadoutWindows, image: Image, left: int, top: int, right: int, bottom: int) -> None:
    """Add what the frame has of a rectangle, its last row and column included, if it is new."""
    left, top = max(left, 0), max(top, 0)
    right, bottom = min(right, image.width - 1), min(bottom, image.height - 1)
    for k in range(plan.count):
        x, y = plan.windows[k, 0], plan.windows[k, 1]
        wide, high = plan.windows[k, 2], plan.windows[k, 3]
        if x <= left and right < x + wide and y <= top and bottom < y + high:
            return
    window = plan.windows[plan.count]
    window[0], window[1], window[2], window[3] = left, top, right - left + 1, bottom - top + 1
    plan.count += 1
