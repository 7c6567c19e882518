"""One control cycle: estimate, sequence, control, compensate."""

import math
from typing import Annotated

from onboard.attitude.admission import SOUND, Finding, rehearse
from onboard.attitude.controller import Controller, allocate, control
from onboard.attitude.estimator import Estimator, is_known, reckon, take_star_fix
from onboard.attitude.guidance import Aim, brought_to_rest
from onboard.attitude.navigation import Globe, Navigation, Place, coast, navigate, place_of
from onboard.attitude.sequencer import (
    ACCEPTED,
    LOST,
    Sequencer,
    camera_is_on,
    demand,
    sequence,
    signal,
)
from onboard.attitude.timeline import Timeline
from onboard.attitude.wheels import WheelWatch, watch_wheels
from onboard.compiled import inline
from onboard.link.platform import MAX_WHEELS
from onboard.maths.rotation import compose, put_quat, quat, turn, turn_between
from onboard.maths.vector import norm, put, vec
from onboard.record import Floats, Record
from onboard.smear.compensator import Compensation, Compensator, compensate, lead_of, rest
from onboard.smear.velocity import view_from


class Senses(Record):
    """A `Readings` message as plain numbers. A fix that is absent has a time of NaN."""

    t_s: float
    gyro: Annotated[Floats, 3]
    wheels: Annotated[Floats, MAX_WHEELS]
    stage: Annotated[Floats, 3]
    star_s: float
    star: Annotated[Floats, 4]
    fix_s: float
    fix_position: Annotated[Floats, 3]
    fix_velocity: Annotated[Floats, 3]


class Orders(Record):
    t_s: float
    state: int
    step: int
    known: bool
    camera_on: bool
    saturated: bool
    torques: Annotated[Floats, MAX_WHEELS]
    attitude: Annotated[Floats, 4]
    rate: Annotated[Floats, 3]
    error: float
    compensation: Compensation


class Pilot(Record):
    senses: Senses
    globe: Globe
    navigation: Navigation
    estimator: Estimator
    sequencer: Sequencer
    controller: Controller
    wheel_watch: WheelWatch
    compensator: Compensator
    finding: Finding
    orders: Orders


def fly_cycle(pilot: Pilot, timeline: Timeline) -> int:
    """Returns a wheel that has just been found to have failed, or else -1."""
    senses, orders, controller = pilot.senses, pilot.orders, pilot.controller
    dt = senses.t_s - orders.t_s if pilot.estimator.cycles else 0.0
    failed = watch_wheels(pilot.wheel_watch, orders.torques, senses.wheels, dt)
    body = _estimate(pilot, dt)
    place = place_of(pilot.navigation)
    if not orders.known:
        signal(pilot.sequencer, LOST)
    sequence(pilot.sequencer, timeline, pilot.globe, place, body, controller.max_accel)

    # The change of rate over twice the lead is the acceleration wanted when the torque arrives.
    ahead_s = 2.0 * controller.lead_s
    aim = demand(pilot.sequencer, timeline, pilot.globe, place, body)
    ahead = coast(pilot.globe, place, place.t_s + ahead_s)
    soon = demand(pilot.sequencer, timeline, pilot.globe, ahead, body)
    acceleration = control(controller, body, aim, (soon.rate - aim.rate) * (1.0 / ahead_s), dt)
    orders.saturated = allocate(controller, orders.torques, acceleration, body.rate, senses.wheels)

    orders.state, orders.step = pilot.sequencer.state, pilot.sequencer.flying
    orders.camera_on = camera_is_on(pilot.sequencer)
    orders.error = norm(turn_between(body.attitude, aim.attitude))
    _compensate(pilot, place, body)
    return failed


def admit(pilot: Pilot, timeline: Timeline) -> bool:
    """Rehearse a program, and if it is sound, start waiting for it."""
    body = Aim(quat(pilot.orders.attitude), vec(pilot.orders.rate))
    resting = brought_to_rest(body, pilot.controller.max_accel)
    place = place_of(pilot.navigation)
    rehearse(pilot.finding, timeline, pilot.controller, pilot.globe, place, resting)
    if pilot.finding.fault == SOUND:
        signal(pilot.sequencer, ACCEPTED)
    return pilot.finding.fault == SOUND


@inline
def _estimate(pilot: Pilot, dt: float) -> Aim:
    senses, estimator, orders = pilot.senses, pilot.estimator, pilot.orders
    fix = Place(senses.fix_s, vec(senses.fix_position), vec(senses.fix_velocity))
    navigate(pilot.navigation, pilot.globe, senses.t_s, fix)
    reckon(estimator, senses.t_s, dt, vec(senses.gyro))
    if math.isfinite(senses.star_s):
        was_known = is_known(estimator, senses.t_s)
        take_star_fix(estimator, senses.t_s, senses.star_s, quat(senses.star))
        # An attitude held while lost was only the gyros' guess, and is taken afresh.
        pilot.sequencer.holding &= was_known
    # The gyros give the mean over the last cycle, which is half a cycle old.
    rate = vec(estimator.rate) + vec(pilot.controller.acceleration) * (0.5 * dt)
    orders.t_s = senses.t_s
    orders.known = is_known(estimator, senses.t_s) and pilot.navigation.fixes > 0
    put_quat(orders.attitude, quat(estimator.attitude))
    put(orders.rate, rate)
    return Aim(quat(estimator.attitude), rate)


@inline
def _compensate(pilot: Pilot, place: Place, body: Aim) -> None:
    compensator = pilot.compensator
    if compensator.fitted and pilot.orders.known:
        lead_s = lead_of(compensator)
        gained = vec(pilot.controller.acceleration) * lead_s
        attitude = compose(body.attitude, turn((body.rate + gained * 0.5) * lead_s))
        then = coast(pilot.globe, place, place.t_s + lead_s)
        view = view_from(pilot.globe, then, Aim(attitude, body.rate + gained), compensator.focal)
        compensate(compensator, view, place.t_s, pilot.orders.camera_on, vec(pilot.senses.stage))
    else:
        rest(compensator)
    pilot.orders.compensation = compensator.out
