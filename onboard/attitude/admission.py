"""Flying a whole program in thought, to refuse one that the craft could not fly."""

import math

from onboard.attitude.controller import Controller
from onboard.attitude.guidance import Aim, aim_of, begin
from onboard.attitude.navigation import Globe, Place, coast
from onboard.attitude.timeline import FOLLOW, HOLD, KINDS, Timeline
from onboard.compiled import inline, kernel
from onboard.maths.rotation import turn_between
from onboard.maths.vector import mat, norm
from onboard.record import Record

# The most that a step may differ from the one before, where they meet.
JUMP_RAD = math.radians(0.05)
JUMP_RAD_S = math.radians(0.02)
SAMPLES = 400  # of a step with no table, and one every ten seconds besides
SAMPLES_BETWEEN_ROWS = 4

SOUND, ATTITUDE_JUMP, RATE_JUMP, RATE, ACCELERATION, MOMENTUM, UNKNOWN_START = range(7)
_DEGREES = 180 / math.pi
_COMPLAINTS = {
    ATTITUDE_JUMP: ("starts with a jump in attitude of", "°", _DEGREES),
    RATE_JUMP: ("starts with a jump in rate of", " °/s", _DEGREES),
    RATE: ("needs a rate of", " °/s", _DEGREES),
    ACCELERATION: ("needs an acceleration of", " °/s²", _DEGREES),
    MOMENTUM: ("needs a momentum of", " N m s", 1.0),
}


class Finding(Record):
    """The worst breach in the first step that has one."""

    fault: int
    leg: int
    t_s: float
    value: float
    limit: float


def describe(finding: Finding, timeline: Timeline) -> str:
    name = f"step {finding.leg + 1} ({KINDS[timeline.legs[finding.leg].kind]})"
    if finding.fault == UNKNOWN_START:
        return (
            f"{name} starts from an attitude not known beforehand; put a slew with no knots first"
        )
    words, unit, scale = _COMPLAINTS[finding.fault]
    value, limit = f"{finding.value * scale:.4g}{unit}", f"{finding.limit * scale:.4g}{unit}"
    return f"{name} {words} {value} at {finding.t_s:.1f} s, and the limit is {limit}"


@kernel
def rehearse(
    finding: Finding, timeline: Timeline, limits: Controller, globe: Globe, place: Place, rest: Aim
) -> None:
    """`rest` is where the craft would come to rest, and wait for the program to start."""
    finding.fault, entering, known = SOUND, rest, True
    for index in range(timeline.count):
        leg, finding.leg = timeline.legs[index], index
        place = coast(globe, place, max(leg.start_s, place.t_s))
        begin(timeline, index, globe, place, entering, limits.max_accel)
        if leg.kind == FOLLOW or leg.kind == HOLD or (leg.is_open and not known):
            # These keep within the limits by the controller's own restraint.
            known = leg.is_open or (known and leg.kind == HOLD)
        elif not known:
            finding.fault = UNKNOWN_START
        else:
            if index > 0 or leg.has_table:  # the rest are taken up early
                _check_join(finding, entering, aim_of(timeline, index, globe, place), place.t_s)
            if finding.fault == SOUND:
                _check_motion(finding, timeline, limits, globe, place)
        if finding.fault != SOUND:
            return
        if leg.kind != FOLLOW:
            entering = aim_of(timeline, index, globe, coast(globe, place, leg.end_s))


@inline
def _check_join(finding: Finding, before: Aim, after: Aim, t_s: float) -> None:
    jump = norm(turn_between(before.attitude, after.attitude))
    _note(finding, ATTITUDE_JUMP, t_s, jump, JUMP_RAD)
    if finding.fault == SOUND:
        _note(finding, RATE_JUMP, t_s, norm(after.rate - before.rate), JUMP_RAD_S)


@inline
def _check_motion(
    finding: Finding, timeline: Timeline, limits: Controller, globe: Globe, place: Place
) -> None:
    leg, start_s = timeline.legs[finding.leg], place.t_s
    for row in range(leg.first_row, leg.last_row):
        end_s = timeline.rows[row + 1].t_s if leg.has_table else leg.end_s
        samples = SAMPLES_BETWEEN_ROWS if leg.has_table else SAMPLES + int((end_s - start_s) / 10.0)
        h = 1e-3 * (end_s - start_s) / samples
        for k in range(samples + 1):  # a cubic accelerates hardest at its ends, so both are in
            place = coast(globe, place, start_s + (end_s - h - start_s) * k / samples)
            rate = aim_of(timeline, finding.leg, globe, place).rate
            soon = aim_of(timeline, finding.leg, globe, coast(globe, place, place.t_s + h)).rate
            _note(finding, RATE, place.t_s, norm(rate), limits.max_rate)
            _note(finding, ACCELERATION, place.t_s, norm(soon - rate) / h, limits.max_accel)
            _note(
                finding, MOMENTUM, place.t_s, norm(mat(limits.inertia) @ rate), limits.max_momentum
            )
        start_s = end_s


@kernel
def _note(finding: Finding, fault: int, t_s: float, value: float, limit: float) -> None:
    worst = 1.0 + 1e-9 if finding.fault == SOUND else finding.value / finding.limit
    if not value <= worst * limit:  # NaN is a breach too
        finding.fault, finding.t_s, finding.value, finding.limit = fault, t_s, value, limit
