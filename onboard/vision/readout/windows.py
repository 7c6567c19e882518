"""Which pixels of a frame will be looked at, worked out before any is read."""

from typing import Annotated

from onboard.interface.target import Target
from onboard.kernels.compiled import kernel
from onboard.kernels.record import Ints, Record
from onboard.vision.estimators.state import TrackerState, take_sun
from onboard.vision.spots.image import Image
from onboard.vision.spots.kinds import measured_area
from onboard.vision.spots.spot import Spot
from onboard.vision.tracking.estimate import COASTING
from onboard.vision.tracking.frozen import MAX_STRIPS, STRIP
from onboard.vision.tracking.step import predict_frame
from onboard.vision.tracking.windows import gate_and_reach, predict_spot

WINDOWS = "windows"


class ReadoutWindows(Record):
    windows: Annotated[Ints, WINDOWS, 4]  # x, y, width and height
    count: int
    predicted: Spot


def new_plan(target: Target) -> ReadoutWindows:
    return ReadoutWindows.new(**{WINDOWS: len(target.landmark) + MAX_STRIPS})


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
    for k in range(track.frozen_detector.count):
        strip = track.frozen_detector.strips[k]
        _add(plan, track.image, strip.x, strip.y, strip.x + STRIP - 1, strip.y)
    return plan.count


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
