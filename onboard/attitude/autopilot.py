"""The autopilot: readings in, commands out, and programs taken or refused."""

import math
import struct
from collections import Counter

import numpy as np

from onboard.attitude.control_cycle import (
    ControlOutput,
    ControlState,
    SensorData,
    accept_program,
    control_cycle,
)
from onboard.attitude.controller import load_controller, set_allocation
from onboard.attitude.sequencer import ABORTED, ACCEPTED, SAFE, signal
from onboard.attitude.sighting import pass_to_control, pass_to_tracker
from onboard.attitude.timeline import Timeline, load_timeline
from onboard.attitude.validation import describe
from onboard.attitude.wheels import load_wheel_monitor
from onboard.interface.control import STATES, Commands, Equip, OrbitFix, Readings, StarFix
from onboard.interface.craft import MAX_WHEELS
from onboard.interface.errors import InputError, require
from onboard.interface.program import Program
from onboard.kernels.compiled import entry
from onboard.kernels.record import dtype_of, handle, memory_of
from onboard.navigation.attitude import load_attitude_estimator
from onboard.navigation.planet import load_planet
from onboard.navigation.rate import load_rate_estimator
from onboard.smear.compensator import load_compensator
from onboard.vision.tracking.track import Track

_OUTPUT = dtype_of(ControlOutput)
_PACK = struct.Struct(f"{dtype_of(SensorData).itemsize // 8}d").pack_into
_NO_STAR = StarFix(math.nan, (1.0, 0.0, 0.0, 0.0))
_NO_FIX = OrbitFix(math.nan, (1.0, 0.0, 0.0), (0.0, 1.0, 0.0))
OUTAGE_SHARE = 0.1  # of `star_timeout_s`: star fixes that stop for this long count as an outage


class Autopilot:
    """`faults` gains one for each fault met, by its name in `Counters`."""

    def __init__(self, equipment: Equip, faults: Counter[str] | None = None) -> None:
        self._equipment, self._faults = equipment, Counter[str]() if faults is None else faults
        self._silence_s = equipment.silence_s
        self._outage_s = OUTAGE_SHARE * equipment.craft.star_timeout_s
        self._failed_wheels: list[int] = []
        self._rejoining = False  # it will take up its program as soon as it knows where it is
        self._t_s, self._outage_at_s = -math.inf, math.inf
        self._record = state = ControlState.new()
        self.start_afresh()
        self._wheels, self._has_imager = len(equipment.craft.wheels.axes), bool(equipment.imager)
        self._absent = (0.0,) * (MAX_WHEELS - self._wheels)
        # A new program is validated in the spare, so that a refusal leaves the other alone.
        self._flown, self._spare = Timeline.new(), Timeline.new()
        self._state, self._timeline = handle(state), handle(self._flown)
        self._sensors, self._output = memory_of(state.sensors), memory_of(state.output)
        self._control_cycle, self._accept_program = entry(control_cycle), entry(accept_program)
        self._pass_to_tracker = entry(pass_to_tracker)
        self._pass_to_control = entry(pass_to_control)

    def check(self, readings: Readings) -> None:
        if len(readings.wheels_n_m_s) != self._wheels:
            raise InputError(f"the craft has {self._wheels} wheels, and so as many readings")

    def step(self, readings: Readings) -> None:
        """Run one cycle on checked readings, later than the last. `commands` gives its result."""
        if self._silence_s < readings.t_s - self._t_s < math.inf:
            self._faults["silences"] += 1
            self.start_afresh()  # nothing says how the craft has turned meanwhile
        self._t_s, star, fix = readings.t_s, readings.star or _NO_STAR, readings.fix or _NO_FIX
        if readings.star:
            self._outage_at_s = readings.t_s + self._outage_s
        elif readings.t_s > self._outage_at_s:
            self._faults["star_outages"] += 1
            self._outage_at_s = math.inf
        if self._rejoining and self._record.output.known:
            signal(self._record.sequencer, ACCEPTED)
            self._rejoining = False
        # fmt: off
        _PACK(
            self._sensors, 0, readings.t_s, *readings.gyro_rad_s,
            *readings.wheels_n_m_s, *self._absent, *readings.stage,
            star.t_s, *star.quaternion, fix.t_s, *fix.position_m, *fix.velocity_m_s,
        )
        # fmt: on
        if (failed := self._control_cycle(self._state, self._timeline)) >= 0:
            self._isolate_wheel(failed)

    def start_afresh(self) -> None:
        """Forget the time, attitude and orbit. Hold safe until they are known, then carry on."""
        state, equipment = self._record, self._equipment
        self._rejoining |= bool(state.sequencer.state != SAFE)
        np.asarray(memory_of(state)).fill(0)
        load_planet(state.planet, equipment.planet)
        load_attitude_estimator(state.estimator, equipment.craft)
        load_rate_estimator(state.rate_estimator, equipment.craft)
        load_controller(state.controller, equipment.craft)
        load_wheel_monitor(state.wheel_monitor, equipment.craft.wheels)
        if equipment.imager:
            load_compensator(state.compensator, equipment.imager, equipment.craft)
        self._allocate_among_working()
        state.sequencer.sighting.t_s = self._t_s = -math.inf
        self._outage_at_s = math.inf

    @property
    def has_program(self) -> bool:
        return self._rejoining or bool(self._record.sequencer.state != SAFE)

    def commands(self, cycle: int) -> Commands:
        t_s, state, step, known, camera_on, saturated, torques, attitude, rate, error, stage = (
            np.frombuffer(self._output, _OUTPUT).item()
        )
        expose_at_s, line_rate, yaw, smear, longest = (
            each if math.isfinite(each) else None for each in stage[1:]
        )
        return Commands(
            cycle,
            t_s,
            STATES[state],
            torques_n_m=tuple(torques[: self._wheels].tolist()),
            saturated=saturated,
            camera_on=camera_on,
            step=step if step >= 0 else None,
            quaternion=tuple(attitude.tolist()) if known else None,
            rate_rad_s=tuple(rate.tolist()),
            error_rad=error,
            stage_rates=tuple(stage[0].tolist()) if self._has_imager else None,
            expose_at_s=expose_at_s,
            line_rate_hz=line_rate,
            yaw_rad=yaw,
            smear_px=smear,
            longest_exposure_s=longest,
            failed_wheel=self._failed_wheels[-1] if self._failed_wheels else None,
        )

    def load(self, program: Program) -> None:
        """Replace the program with this one, or raise and leave everything as it was."""
        require(
            self._record.output.known,
            "a program cannot be checked until attitude and orbit are known",
        )
        load_timeline(self._spare, program, self._t_s)
        if not self._accept_program(self._state, handle(self._spare)):
            raise InputError(describe(self._record.violation, self._spare))
        self._flown, self._spare = self._spare, self._flown
        self._timeline, self._rejoining = handle(self._flown), False

    def resume(self, program: Program) -> None:
        """Take up, wherever it has got to by then, a program that was accepted before a restart."""
        load_timeline(self._flown, program, None)
        self._rejoining = True

    def abort(self) -> None:
        signal(self._record.sequencer, ABORTED)
        self._rejoining = False

    def before_frame(self, track: Track) -> None:
        self._pass_to_tracker(self._state, track)

    def after_frame(self, track: Track, t_s: float) -> None:
        self._pass_to_control(self._state, track, t_s)

    def _isolate_wheel(self, wheel: int) -> None:
        self._faults["failed_wheels"] += 1
        self._failed_wheels.append(wheel)
        monitor = self._record.wheel_monitor
        monitor.asked[wheel] = monitor.gained[wheel] = self._record.output.torques[wheel] = 0.0
        if not self._allocate_among_working():
            self.abort()

    def _allocate_among_working(self) -> bool:
        """Among the wheels that work. False if they cannot turn the craft every way."""
        axes = self._equipment.craft.wheels.matrix
        axes[:, self._failed_wheels] = 0.0
        set_allocation(self._record.controller, axes)
        return bool(np.linalg.matrix_rank(axes, tol=0.05) == 3)
