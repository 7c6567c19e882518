"""The attitude and rate that each kind of step asks for."""

import math
from typing import NamedTuple

from onboard.attitude.navigation import Globe, Place, about_pole, coast, turning
from onboard.attitude.timeline import HOLD, NADIR, STARE, Leg, Row, Timeline
from onboard.compiled import inline, kernel
from onboard.maths.rotation import (
    Quat,
    body_rate,
    compose,
    inverse,
    put_quat,
    quat,
    quat_of,
    rotate,
    turn,
    turn_between,
    unit_quat,
    vector_rate,
)
from onboard.maths.vector import Mat, Vec, clamp, cross, dot, norm, put, transpose, unit, vec

BRAKING = 0.9  # of the greatest acceleration, which leaves the rest for feedback


class Aim(NamedTuple):
    attitude: Quat  # inertial from body
    rate: Vec  # in body axes


@kernel
def aim_of(timeline: Timeline, index: int, globe: Globe, place: Place) -> Aim:
    """What a step other than `follow` asks for at a place's time."""
    leg, against = timeline.legs[index], _against_normal(globe, place)
    if leg.kind == NADIR:
        down = _looking(against, place.position * -1.0, place.velocity * -1.0)
        offset = quat(leg.offset)
        return Aim(compose(down.attitude, offset), rotate(inverse(offset), down.rate))
    if leg.kind == STARE:
        angle, spin = turning(globe, place.t_s)
        point = about_pole(vec(leg.point), math.cos(angle), math.sin(angle))
        moving = cross(Vec(0.0, 0.0, spin), point)
        return _looking(against, point - place.position, moving - place.velocity)
    if leg.kind == HOLD:
        return _aim_in(timeline.rows[leg.first_row])
    return _from_table(timeline, leg, place.t_s)


@kernel
def begin(
    timeline: Timeline, index: int, globe: Globe, place: Place, start: Aim, accel: float
) -> None:
    """Settle what a hold or an open slew will do, from the motion with which it is entered."""
    leg = timeline.legs[index]
    if leg.kind == HOLD:
        _put_row(timeline.rows[leg.first_row], place.t_s, brought_to_rest(start, accel))
    elif leg.is_open:
        _put_row(timeline.rows[leg.first_row], place.t_s, start)
        end = aim_of(timeline, index + 1, globe, coast(globe, place, leg.end_s))
        _put_row(timeline.rows[leg.last_row], leg.end_s, end)


@kernel
def brought_to_rest(moving: Aim, accel: float) -> Aim:
    run_on = moving.rate * (norm(moving.rate) / (2.0 * BRAKING * accel))
    return Aim(compose(moving.attitude, turn(run_on)), Vec(0.0, 0.0, 0.0))


@kernel
def pursuing(attitude: Quat, offset: Vec, drift: Vec) -> Aim:
    """The least turn that puts the line of sight on something, given in inertial axes."""
    seen = unit(rotate(inverse(attitude), offset))
    aside = max(math.hypot(seen.x, seen.y), 1e-300)
    aimed = compose(attitude, turn(Vec(-seen.y, seen.x, 0.0) * (math.atan2(aside, seen.z) / aside)))
    return Aim(aimed, rotate(inverse(aimed), cross(offset, drift) * (1.0 / dot(offset, offset))))


@inline
def _against_normal(globe: Globe, place: Place) -> Vec:
    """At a moon the pole stands for the normal, which a centimetre a second would tilt by 0.07°."""
    against = unit(cross(place.velocity, place.position))
    return Vec(0.0, 0.0, math.copysign(1.0, against.z)) if globe.primary_mu > 0.0 else against


@kernel
def _looking(against: Vec, offset: Vec, drift: Vec) -> Aim:
    """Along `offset`, with y as nearly along `against` as it can be."""
    near = 1.0 / norm(offset)
    z = offset * near
    swing = (drift - z * dot(z, drift)) * near
    ahead = cross(against, z)
    x = unit(ahead)
    y = cross(z, x)
    rate = Vec(-dot(swing, y), dot(swing, x), dot(cross(against, swing), y) / norm(ahead))
    return Aim(unit_quat(quat_of(transpose(Mat(x, y, z)))), rate)


@inline
def _from_table(timeline: Timeline, leg: Leg, t_s: float) -> Aim:
    """A cubic in the rotation vector, between the rows on either side."""
    low, high = leg.first_row, leg.last_row
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if timeline.rows[middle].t_s <= t_s else (low, middle)
    start, end = _aim_in(timeline.rows[low]), _aim_in(timeline.rows[high])
    span_s = max(timeline.rows[high].t_s - timeline.rows[low].t_s, 1e-9)
    s = clamp((t_s - timeline.rows[low].t_s) / span_s, 0.0, 1.0)
    whole = turn_between(inverse(end.attitude), inverse(start.attitude))
    first, last = start.rate * span_s, vector_rate(whole, end.rate) * span_s
    square, cube = whole * 3.0 - first * 2.0 - last, first + last - whole * 2.0
    turned = (first + (square + cube * s) * s) * s
    changing = (first + (square * 2.0 + cube * (3.0 * s)) * s) * (1.0 / span_s)
    return Aim(compose(start.attitude, turn(turned)), body_rate(turned, changing))


@inline
def _aim_in(row: Row) -> Aim:
    return Aim(quat(row.attitude), vec(row.rate))


@inline
def _put_row(row: Row, t_s: float, aim: Aim) -> None:
    row.t_s = t_s
    put_quat(row.attitude, aim.attitude)
    put(row.rate, aim.rate)
