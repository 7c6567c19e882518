"""The whole autopilot as one block of memory: the control cycle, and what it does about faults."""

import math
from typing import Annotated

import numpy as np

from onboard.attitude.control_cycle import ControlOutput, ControlState, SensorData, control_cycle
from onboard.attitude.controller import allocation_among, load_controller
from onboard.attitude.guidance import brought_to_rest
from onboard.attitude.sequencer import ABORTED, ACCEPTED, SAFE, STILL, signal
from onboard.attitude.timeline import Timeline
from onboard.attitude.validation import UNLOCATED, VALID, check_timely, validate
from onboard.attitude.wheels import load_wheel_monitor
from onboard.interface.control import FASTEST_RAD_S, LATEST_S, Equip
from onboard.interface.craft import MAX_WHEELS
from onboard.kernels.compiled import compact, inline, kernel
from onboard.kernels.record import Floats, Longs, Record
from onboard.kernels.rotation import quat
from onboard.kernels.snapshot import restore
from onboard.kernels.time_order import EARLY, JUMPED_BACK, TimeOrder, take_time
from onboard.kernels.vector import LARGEST, is_direction_or_zero, norm, put, size_of, vec
from onboard.navigation.attitude import AttitudeState, load_attitude_estimator
from onboard.navigation.orbit import orbit_state_of
from onboard.navigation.planet import load_planet
from onboard.navigation.rate import load_rate_estimator
from onboard.smear.compensator import load_compensator, rest
from onboard.vision.estimators.guard import INVALID, TAKEN, TOO_EARLY

OUTAGE_SHARE = 0.1  # of `star_timeout_s`: star fixes that stop for this long count as an outage


class ControlFaults(Record):
    """By their names in `Counters`."""

    time_jumps: int
    silences: int
    star_outages: int
    failed_wheels: int
    numerical_resets: int


class Pilot(Record):
    control: ControlState
    wheel_count: int
    silence_s: float
    outage_s: float
    # For each set of failed wheels, with a bit for each wheel.
    allocations: Annotated[Floats, 1 << MAX_WHEELS, MAX_WHEELS, 3]
    controllable: int  # a bit for each such set that leaves enough to turn the craft every way
    failed: int  # the set
    last_failed: int  # the wheel, or -1
    times: TimeOrder
    t_s: float  # of the last readings since it started afresh
    outage_at_s: float
    rejoining: bool  # it will take up its program as soon as it knows where it is
    faults: ControlFaults


def new_pilot(equipment: Equip) -> Pilot:
    pilot, craft = Pilot.new(), equipment.craft
    pilot.wheel_count, pilot.last_failed = len(craft.wheels.axes), -1
    pilot.silence_s, pilot.outage_s = equipment.silence_s, OUTAGE_SHARE * craft.star_timeout_s
    for failed in range(1 << pilot.wheel_count):
        axes = craft.wheels.matrix * [not failed >> k & 1 for k in range(pilot.wheel_count)]
        pilot.allocations[failed, : pilot.wheel_count] = allocation_among(axes)
        pilot.controllable |= int(np.linalg.matrix_rank(axes, tol=0.05) == 3) << failed
    state = pilot.control
    load_planet(state.planet, equipment.planet)
    load_attitude_estimator(state.estimator, craft)
    load_rate_estimator(state.rate_estimator, craft)
    load_controller(state.controller, craft)
    load_wheel_monitor(state.wheel_monitor, craft.wheels)
    if equipment.imager:
        load_compensator(state.compensator, equipment.imager, craft)
    rest(state.compensator)
    state.output.compensation, state.output.step = state.compensator.out, STILL
    state.sequencer.sighting.t_s = -math.inf
    pilot.t_s, pilot.outage_at_s = -math.inf, math.inf
    _allocate_among_working(pilot)
    return pilot


def fly(pilot: Pilot, timeline: Timeline, sensors: SensorData, snapshot: Longs) -> int:
    """Run one cycle. Its commands are then in `control.output`, unless it was refused.

    `snapshot` is that of `control`, before any readings.
    """
    if sensors.wheel_count != pilot.wheel_count or not are_sound(sensors):
        return INVALID
    state, order = pilot.control, take_time(pilot.times, sensors.t_s)
    if order == EARLY:
        return TOO_EARLY
    silent = pilot.silence_s < sensors.t_s - pilot.t_s < math.inf
    if order == JUMPED_BACK or silent:  # nothing says how the craft has turned meanwhile
        pilot.faults.time_jumps += order == JUMPED_BACK
        pilot.faults.silences += silent
        _start_afresh(pilot, snapshot)
    _note_outage(pilot, sensors)
    if pilot.rejoining and state.output.known:
        signal(state.sequencer, ACCEPTED)
        pilot.rejoining = False
    state.sensors, pilot.t_s = sensors, sensors.t_s
    failed = control_cycle(state, timeline)
    if failed >= 0:
        _isolate_wheel(pilot, failed)
    if not _is_sane(state.output):  # as an absurd configuration can make it
        pilot.faults.numerical_resets += 1
        _start_afresh(pilot, snapshot)
        abort_program(pilot)
        state.sensors, state.output.t_s = sensors, sensors.t_s
    return TAKEN


@compact
def accept_program(pilot: Pilot, timeline: Timeline) -> int:
    """Start waiting for a program if it can be flown. Returns the fault in `violation`."""
    state, violation = pilot.control, pilot.control.violation
    violation.fault = check_timely(timeline, pilot.t_s) if state.output.known else UNLOCATED
    if violation.fault == VALID:
        body = AttitudeState(quat(state.output.attitude), vec(state.output.rate))
        resting = brought_to_rest(body, state.controller.max_accel)
        orbit = orbit_state_of(state.orbit_estimator)
        validate(violation, timeline, state.controller, state.planet, orbit, resting)
    if violation.fault == VALID:
        signal(state.sequencer, ACCEPTED)
        pilot.rejoining = False
    return violation.fault


@kernel
def abort_program(pilot: Pilot) -> None:
    signal(pilot.control.sequencer, ABORTED)
    pilot.rejoining = False


@kernel
def has_program(pilot: Pilot) -> bool:
    return pilot.rejoining or pilot.control.sequencer.state != SAFE


@kernel
def are_sound(sensors: SensorData) -> bool:
    """By the limits of a `Readings` message."""
    squares = norm(vec(sensors.stage)) ** 2
    for momentum in sensors.wheels:
        squares += momentum * momentum
    sound = abs(sensors.t_s) <= LATEST_S and norm(vec(sensors.gyro)) <= FASTEST_RAD_S
    sound &= squares <= 1e12 and is_direction_or_zero(vec(sensors.sun))
    if not math.isnan(sensors.star_s):
        length = math.sqrt(sensors.star[0] ** 2 + norm(vec(sensors.star[1:])) ** 2)
        sound &= abs(sensors.star_s) < 1e300 and abs(length - 1.0) < 1e-3
    if not math.isnan(sensors.fix_s):
        far, fast = norm(vec(sensors.fix_position)), norm(vec(sensors.fix_velocity))
        sound &= abs(sensors.fix_s) < 1e300 and 1.0 <= far < 1e13 and 1e-6 < fast < 1e6
    return sound


@kernel
def _start_afresh(pilot: Pilot, snapshot: Longs) -> None:
    """Forget the time, attitude and orbit. Hold safe until they are known, then carry on."""
    pilot.rejoining = has_program(pilot)
    restore(pilot.control, snapshot)
    pilot.t_s, pilot.outage_at_s = -math.inf, math.inf
    _allocate_among_working(pilot)


@inline
def _note_outage(pilot: Pilot, sensors: SensorData) -> None:
    if not math.isnan(sensors.star_s):
        pilot.outage_at_s = sensors.t_s + pilot.outage_s
    elif sensors.t_s > pilot.outage_at_s:
        pilot.faults.star_outages += 1
        pilot.outage_at_s = math.inf


@inline
def _isolate_wheel(pilot: Pilot, wheel: int) -> None:
    pilot.faults.failed_wheels += 1
    pilot.failed, pilot.last_failed = pilot.failed | 1 << wheel, wheel
    monitor = pilot.control.wheel_monitor
    monitor.asked[wheel] = monitor.gained[wheel] = pilot.control.output.torques[wheel] = 0.0
    _allocate_among_working(pilot)
    if not pilot.controllable >> pilot.failed & 1:
        abort_program(pilot)


@kernel
def _allocate_among_working(pilot: Pilot) -> None:
    for k in range(MAX_WHEELS):
        put(pilot.control.controller.allocation[k], vec(pilot.allocations[pilot.failed, k]))


@inline
def _is_sane(output: ControlOutput) -> bool:
    total = size_of(output.torques) + size_of(output.compensation.rates) + size_of(output.rate)
    return total + (size_of(output.attitude) if output.known else 0.0) + output.error < LARGEST
