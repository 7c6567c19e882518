"""Which pixels of a frame will be looked at, worked out before any is read."""

from typing import Annotated

from onboard.compiled import inline, kernel
from onboard.link.target import MAX_LANDMARKS
from onboard.record import Ints, Record
from onboard.vision.estimate import COASTING
from onboard.vision.geometry.sight import rod_direction
from onboard.vision.spots.centroid import search_half_px, steady_half_px
from onboard.vision.spots.image import Image, sampling
from onboard.vision.spots.tip import strip_extent
from onboard.vision.tracking.follow import foresee
from onboard.vision.tracking.frozen import MAX_STRIPS, STRIP
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import expected_radius, gate_and_reach


class Plan(Record):
    windows: Annotated[Ints, MAX_LANDMARKS + MAX_STRIPS, 4]  # x, y, width and height
    count: int


def plan_windows(track: Track, plan: Plan, t_s: float) -> int:
    """Carry the track to a frame's time, and list every window that `follow` may then cut."""
    foresee(track, t_s)
    plan.count = 0
    for i in range(track.model.count if track.status == COASTING else 0):
        if track.fit.matches[i].visible:
            _add_landmark(track, plan, i)
    for k in range(track.witness.count):
        strip = track.witness.strips[k]
        _add(plan, track.image, strip.x, strip.y, strip.x + STRIP - 1, strip.y)
    return plan.count


@inline
def _add_landmark(track: Track, plan: Plan, index: int) -> None:
    match, radius = track.fit.matches[index], expected_radius(track, index)
    reach = gate_and_reach(track, index)[1] + 0.5
    if track.model.marks[index].is_tip:
        across, behind, ahead = strip_extent(radius, reach)
        du, dv = rod_direction(track.fit, track.model, track.lens, index)
        middle, half = 0.5 * (ahead - behind), 0.5 * (ahead + behind)
        u, v = match.u + middle * du, match.v + middle * dv
        wide, high = half * abs(du) + across * abs(dv), half * abs(dv) + across * abs(du)
        _add(plan, track.image, int(u - wide), int(v - high), int(u + wide) + 1, int(v + high) + 1)
    else:
        samples, step = sampling(max(search_half_px(radius, reach), steady_half_px(radius)))
        x, y, span = int(match.u + 0.5), int(match.v + 0.5), samples * step
        _add(plan, track.image, x - span, y - span, x + span, y + span)


@kernel
def _add(plan: Plan, image: Image, left: int, top: int, right: int, bottom: int) -> None:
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
