"""One control cycle: estimate, sequence, control, compensate."""

import math
from typing import Annotated

from onboard.attitude.controller import Controller, allocate, control
from onboard.attitude.sequencer import (
    LOST,
    Sequencer,
    camera_is_on,
    demand,
    sequence,
    signal,
)
from onboard.attitude.timeline import Timeline
from onboard.attitude.validation import Violation
from onboard.attitude.wheels import WheelMonitor, monitor_wheels
from onboard.interface.craft import MAX_WHEELS
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.rotation import compose, from_rotvec, put_quat, quat, rotvec_between
from onboard.kernels.vector import norm, put, vec
from onboard.navigation.attitude import (
    AttitudeEstimator,
    AttitudeState,
    is_known,
    propagate_attitude,
    take_star_fix,
)
from onboard.navigation.orbit import (
    OrbitEstimator,
    OrbitState,
    orbit_state_of,
    propagate_orbit,
    update_orbit,
)
from onboard.navigation.planet import PlanetModel
from onboard.navigation.rate import RateEstimator, update_rate
from onboard.smear.compensator import Compensation, Compensator, compensate, lead_of, rest
from onboard.smear.velocity import view_from


class SensorData(Record):
    """A `Readings` message as plain numbers. A fix that is absent has a time of NaN."""

    cycle: int
    wheel_count: int
    t_s: float
    gyro: Annotated[Floats, 3]
    wheels: Annotated[Floats, MAX_WHEELS]
    stage: Annotated[Floats, 3]
    star_s: float
    star: Annotated[Floats, 4]
    fix_s: float
    fix_position: Annotated[Floats, 3]
    fix_velocity: Annotated[Floats, 3]
    sun: Annotated[Floats, 3]  # zero if it is not known


class ControlOutput(Record):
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


class ControlState(Record):
    sensors: SensorData
    planet: PlanetModel
    orbit_estimator: OrbitEstimator
    estimator: AttitudeEstimator
    rate_estimator: RateEstimator
    sequencer: Sequencer
    controller: Controller
    wheel_monitor: WheelMonitor
    compensator: Compensator
    violation: Violation
    output: ControlOutput


@kernel
def control_cycle(state: ControlState, timeline: Timeline) -> int:
    """Returns a wheel that has just been found to have failed, or else -1."""
    sensors, output, controller = state.sensors, state.output, state.controller
    dt = sensors.t_s - output.t_s if state.estimator.cycles else 0.0
    failed = monitor_wheels(state.wheel_monitor, output.torques, sensors.wheels, dt)
    body = _estimate(state, dt)
    orbit = orbit_state_of(state.orbit_estimator)
    if not output.known:
        signal(state.sequencer, LOST)
    sequence(state.sequencer, timeline, state.planet, orbit, body, controller.max_accel)

    # The change of rate over twice the lead is the acceleration wanted when the torque arrives.
    ahead_s = 2.0 * controller.lead_s
    reference = demand(state.sequencer, timeline, state.planet, orbit, body)
    ahead = propagate_orbit(state.planet, orbit, orbit.t_s + ahead_s)
    soon = demand(state.sequencer, timeline, state.planet, ahead, body)
    feed_forward = (soon.rate - reference.rate) * (1.0 / ahead_s)
    unmodelled = vec(state.rate_estimator.unmodelled)
    acceleration = control(controller, body, reference, feed_forward, unmodelled, dt)
    output.saturated = allocate(controller, output.torques, acceleration, body.rate, sensors.wheels)

    output.state, output.step = state.sequencer.state, state.sequencer.flying
    output.camera_on = camera_is_on(state.sequencer)
    output.error = norm(rotvec_between(body.attitude, reference.attitude))
    _compensate(state, orbit, body)
    return failed


@inline
def _estimate(state: ControlState, dt: float) -> AttitudeState:
    sensors, estimator, output = state.sensors, state.estimator, state.output
    fix = OrbitState(sensors.fix_s, vec(sensors.fix_position), vec(sensors.fix_velocity))
    update_orbit(state.orbit_estimator, state.planet, sensors.t_s, fix)
    propagate_attitude(estimator, sensors.t_s, dt, vec(sensors.gyro))
    if math.isfinite(sensors.star_s):
        was_known = is_known(estimator, sensors.t_s)
        take_star_fix(estimator, sensors.t_s, sensors.star_s, quat(sensors.star))
        # An attitude held while lost was only the gyros' guess, and is taken afresh.
        state.sequencer.holding &= was_known
    mean, commanded = vec(estimator.rate), vec(state.controller.acceleration)
    update_rate(state.rate_estimator, mean, commanded, dt == 0.0)
    # The gyros give the mean over the last cycle, which is half a cycle old.
    rate = mean + commanded * (0.5 * dt)
    output.t_s = sensors.t_s
    output.known = is_known(estimator, sensors.t_s) and state.orbit_estimator.fixes > 0
    put_quat(output.attitude, quat(estimator.attitude))
    put(output.rate, rate)
    return AttitudeState(quat(estimator.attitude), rate)


@inline
def _compensate(state: ControlState, orbit: OrbitState, body: AttitudeState) -> None:
    compensator = state.compensator
    if compensator.fitted and state.output.known:
        lead_s = lead_of(compensator)
        gained = vec(state.controller.acceleration) * lead_s
        attitude = compose(body.attitude, from_rotvec((body.rate + gained * 0.5) * lead_s))
        then = propagate_orbit(state.planet, orbit, orbit.t_s + lead_s)
        predicted = AttitudeState(attitude, body.rate + gained)
        view = view_from(state.planet, then, predicted, compensator.focal)
        compensate(compensator, view, orbit.t_s, state.output.camera_on, vec(state.sensors.stage))
    else:
        rest(compensator)
    state.output.compensation = compensator.out
