"""The attitude and rate that each kind of step asks for."""

import math

from onboard.attitude.timeline import HOLD, NADIR, STARE, Timeline, TimelineKnot, TimelineStep
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.rotation import (
    Quat,
    body_rate,
    compose,
    from_rotvec,
    inverse,
    put_quat,
    quat,
    quat_of,
    rotate,
    rotvec_between,
    unit_quat,
    vector_rate,
)
from onboard.kernels.vector import Mat, Vec, clamp, cross, dot, norm, put, transpose, unit, vec
from onboard.navigation.attitude import AttitudeState
from onboard.navigation.orbit import OrbitState, propagate_orbit
from onboard.navigation.planet import PlanetModel, about_pole, rotation_at

BRAKING = 0.9  # of the greatest acceleration, which leaves the rest for feedback


@kernel
def reference_of(
    timeline: Timeline, index: int, planet: PlanetModel, orbit: OrbitState
) -> AttitudeState:
    """What a step other than `follow` asks for at the time of `orbit`."""
    step, against = timeline.steps[index], _against_normal(planet, orbit)
    if step.kind == NADIR:
        down = _looking(against, orbit.position * -1.0, orbit.velocity * -1.0)
        offset = quat(step.offset)
        return AttitudeState(compose(down.attitude, offset), rotate(inverse(offset), down.rate))
    if step.kind == STARE:
        angle, spin = rotation_at(planet, orbit.t_s)
        point = about_pole(vec(step.point), math.cos(angle), math.sin(angle))
        moving = cross(Vec(0.0, 0.0, spin), point)
        return _looking(against, point - orbit.position, moving - orbit.velocity)
    if step.kind == HOLD:
        return _state_in(timeline.rows[step.first_row])
    return _from_table(timeline, step, orbit.t_s)


@kernel
def begin(
    timeline: Timeline,
    index: int,
    planet: PlanetModel,
    orbit: OrbitState,
    start: AttitudeState,
    accel: float,
) -> None:
    """Settle what a hold or an open slew will do, from the motion with which it is entered."""
    step = timeline.steps[index]
    if step.kind == HOLD:
        _put_row(timeline.rows[step.first_row], orbit.t_s, brought_to_rest(start, accel))
    elif step.is_open:
        _put_row(timeline.rows[step.first_row], orbit.t_s, start)
        end = reference_of(timeline, index + 1, planet, propagate_orbit(planet, orbit, step.end_s))
        _put_row(timeline.rows[step.last_row], step.end_s, end)


@kernel
def brought_to_rest(moving: AttitudeState, accel: float) -> AttitudeState:
    run_on = moving.rate * (norm(moving.rate) / (2.0 * BRAKING * accel))
    return AttitudeState(compose(moving.attitude, from_rotvec(run_on)), Vec(0.0, 0.0, 0.0))


@kernel
def pointing_at(attitude: Quat, offset: Vec, drift: Vec) -> AttitudeState:
    """The least turn that puts the line of sight on something, given in inertial axes."""
    seen = unit(rotate(inverse(attitude), offset))
    aside = max(math.hypot(seen.x, seen.y), 1e-300)
    turn = Vec(-seen.y, seen.x, 0.0) * (math.atan2(aside, seen.z) / aside)
    aimed = compose(attitude, from_rotvec(turn))
    rate = cross(offset, drift) * (1.0 / dot(offset, offset))
    return AttitudeState(aimed, rotate(inverse(aimed), rate))


@inline
def _against_normal(planet: PlanetModel, orbit: OrbitState) -> Vec:
    """At a moon the pole stands for the normal, which a centimetre a second would tilt by 0.07°."""
    against = unit(cross(orbit.velocity, orbit.position))
    return Vec(0.0, 0.0, math.copysign(1.0, against.z)) if planet.primary_mu > 0.0 else against


@kernel
def _looking(against: Vec, offset: Vec, drift: Vec) -> AttitudeState:
    """Along `offset`, with y as nearly along `against` as it can be."""
    near = 1.0 / norm(offset)
    z = offset * near
    swing = (drift - z * dot(z, drift)) * near
    ahead = cross(against, z)
    x = unit(ahead)
    y = cross(z, x)
    rate = Vec(-dot(swing, y), dot(swing, x), dot(cross(against, swing), y) / norm(ahead))
    return AttitudeState(unit_quat(quat_of(transpose(Mat(x, y, z)))), rate)


@inline
def _from_table(timeline: Timeline, step: TimelineStep, t_s: float) -> AttitudeState:
    """A cubic in the rotation vector, between the rows on either side."""
    low, high = step.first_row, step.last_row
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if timeline.rows[middle].t_s <= t_s else (low, middle)
    start, end = _state_in(timeline.rows[low]), _state_in(timeline.rows[high])
    span_s = max(timeline.rows[high].t_s - timeline.rows[low].t_s, 1e-9)
    s = clamp((t_s - timeline.rows[low].t_s) / span_s, 0.0, 1.0)
    whole = rotvec_between(inverse(end.attitude), inverse(start.attitude))
    first, last = start.rate * span_s, vector_rate(whole, end.rate) * span_s
    square, cube = whole * 3.0 - first * 2.0 - last, first + last - whole * 2.0
    turned = (first + (square + cube * s) * s) * s
    changing = (first + (square * 2.0 + cube * (3.0 * s)) * s) * (1.0 / span_s)
    return AttitudeState(compose(start.attitude, from_rotvec(turned)), body_rate(turned, changing))


@inline
def _state_in(row: TimelineKnot) -> AttitudeState:
    return AttitudeState(quat(row.attitude), vec(row.rate))


@inline
def _put_row(row: TimelineKnot, t_s: float, reference: AttitudeState) -> None:
    row.t_s = t_s
    put_quat(row.attitude, reference.attitude)
    put(row.rate, reference.rate)
