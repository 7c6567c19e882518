"""Checking a whole program before it is accepted, to refuse one that the craft could not fly."""

import math

from onboard.attitude.controller import Controller
from onboard.attitude.guidance import begin, reference_of
from onboard.attitude.timeline import FOLLOW, HOLD, KINDS, SCAN, SLEW, Timeline
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Record
from onboard.kernels.rotation import rotvec_between
from onboard.kernels.vector import mat, norm
from onboard.navigation.attitude import AttitudeState
from onboard.navigation.orbit import OrbitState, propagate_orbit
from onboard.navigation.planet import PlanetModel

# The most that a step may differ from the one before, where they meet.
JUMP_RAD = math.radians(0.05)
JUMP_RAD_S = math.radians(0.02)
LONGEST_S = 86_400.0  # from now to a program's end
SAMPLES = 400  # of a step with no table, and one every ten seconds besides
SAMPLES_BETWEEN_ROWS = 4

VALID, ATTITUDE_JUMP, RATE_JUMP, RATE, ACCELERATION, MOMENTUM, UNKNOWN_START = range(7)
UNLOCATED, OVER, TOO_LONG, UNDER_WAY = range(7, 11)  # faults of the program as a whole
_DEGREES = 180 / math.pi
_COMPLAINTS = {
    ATTITUDE_JUMP: ("starts with a jump in attitude of", "°", _DEGREES),
    RATE_JUMP: ("starts with a jump in rate of", " °/s", _DEGREES),
    RATE: ("needs a rate of", " °/s", _DEGREES),
    ACCELERATION: ("needs an acceleration of", " °/s²", _DEGREES),
    MOMENTUM: ("needs a momentum of", " N m s", 1.0),
}


class Violation(Record):
    """The worst breach in the first step that has one."""

    fault: int
    step: int
    t_s: float
    value: float
    limit: float


def describe(violation: Violation, timeline: Timeline, now_s: float) -> str:
    first = timeline.steps[0]
    of_the_whole = {
        UNLOCATED: "a program cannot be checked until attitude and orbit are known",
        OVER: f"step 1 ends at {first.end_s:g} s, and it is now {now_s:g} s",
        TOO_LONG: "a program must end within a day from now",
        UNDER_WAY: f"step 1 is a {KINDS[first.kind]} that starts at {first.start_s:g} s, "
        "which has passed",
    }
    if violation.fault in of_the_whole:
        return of_the_whole[violation.fault]
    name = f"step {violation.step + 1} ({KINDS[timeline.steps[violation.step].kind]})"
    if violation.fault == UNKNOWN_START:
        return (
            f"{name} starts from an attitude not known beforehand; put a slew with no knots first"
        )
    words, unit, scale = _COMPLAINTS[violation.fault]
    value, limit = f"{violation.value * scale:.4g}{unit}", f"{violation.limit * scale:.4g}{unit}"
    return f"{name} {words} {value} at {violation.t_s:.1f} s, and the limit is {limit}"


@inline
def check_timely(timeline: Timeline, now_s: float) -> int:
    first = timeline.steps[0]
    if first.end_s <= now_s:
        return OVER
    if timeline.steps[timeline.count - 1].end_s - now_s > LONGEST_S:
        return TOO_LONG
    has_a_start = first.kind == SLEW or first.kind == SCAN
    return UNDER_WAY if has_a_start and first.start_s < now_s else VALID


@kernel
def validate(
    violation: Violation,
    timeline: Timeline,
    limits: Controller,
    planet: PlanetModel,
    orbit: OrbitState,
    rest: AttitudeState,
) -> None:
    """`rest` is where the craft would come to rest, and wait for the program to start."""
    violation.fault, entering, known = VALID, rest, True
    for index in range(timeline.count):
        step, violation.step = timeline.steps[index], index
        orbit = propagate_orbit(planet, orbit, max(step.start_s, orbit.t_s))
        begin(timeline, index, planet, orbit, entering, limits.max_accel)
        if step.kind == FOLLOW or step.kind == HOLD or (step.is_open and not known):
            # These keep within the limits by the controller's own restraint.
            known = step.is_open or (known and step.kind == HOLD)
        elif not known:
            violation.fault = UNKNOWN_START
        else:
            if index > 0 or step.has_table:  # the rest are taken up early
                start = reference_of(timeline, index, planet, orbit)
                _check_join(violation, entering, start, orbit.t_s)
            if violation.fault == VALID:
                _check_motion(violation, timeline, limits, planet, orbit)
        if violation.fault != VALID:
            return
        if step.kind != FOLLOW:
            at_end = propagate_orbit(planet, orbit, step.end_s)
            entering = reference_of(timeline, index, planet, at_end)


@inline
def _check_join(
    violation: Violation, before: AttitudeState, after: AttitudeState, t_s: float
) -> None:
    jump = norm(rotvec_between(before.attitude, after.attitude))
    _note(violation, ATTITUDE_JUMP, t_s, jump, JUMP_RAD)
    if violation.fault == VALID:
        _note(violation, RATE_JUMP, t_s, norm(after.rate - before.rate), JUMP_RAD_S)


@inline
def _check_motion(
    violation: Violation,
    timeline: Timeline,
    limits: Controller,
    planet: PlanetModel,
    orbit: OrbitState,
) -> None:
    step, start_s = timeline.steps[violation.step], orbit.t_s
    for row in range(step.first_row, step.last_row):
        end_s = timeline.rows[row + 1].t_s if step.has_table else step.end_s
        samples = (
            SAMPLES_BETWEEN_ROWS if step.has_table else SAMPLES + int((end_s - start_s) / 10.0)
        )
        h = 1e-3 * (end_s - start_s) / samples
        for k in range(samples + 1):  # a cubic accelerates hardest at its ends, so both are in
            orbit = propagate_orbit(planet, orbit, start_s + (end_s - h - start_s) * k / samples)
            rate = reference_of(timeline, violation.step, planet, orbit).rate
            ahead = propagate_orbit(planet, orbit, orbit.t_s + h)
            soon = reference_of(timeline, violation.step, planet, ahead).rate
            _note(violation, RATE, orbit.t_s, norm(rate), limits.max_rate)
            _note(violation, ACCELERATION, orbit.t_s, norm(soon - rate) / h, limits.max_accel)
            momentum = norm(mat(limits.inertia) @ rate)
            _note(violation, MOMENTUM, orbit.t_s, momentum, limits.max_momentum)
        start_s = end_s


@kernel
def _note(violation: Violation, fault: int, t_s: float, value: float, limit: float) -> None:
    worst = 1.0 + 1e-9 if violation.fault == VALID else violation.value / violation.limit
    if not value <= worst * limit:  # NaN is a breach too
        violation.fault, violation.t_s, violation.value, violation.limit = fault, t_s, value, limit
