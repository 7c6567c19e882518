"""The autopilot: readings in, commands out, and programs taken or refused."""

import math
import struct

import numpy as np

from onboard.attitude.admission import describe
from onboard.attitude.controller import load_controller
from onboard.attitude.estimator import load_estimator
from onboard.attitude.navigation import load_globe
from onboard.attitude.pilot import Orders, Pilot, Senses, admit, fly_cycle
from onboard.attitude.sequencer import ABORTED, signal
from onboard.attitude.sighting import tell_pilot, tell_tracker
from onboard.attitude.timeline import Timeline, load_timeline
from onboard.compiled import entry
from onboard.link.errors import InputError, require
from onboard.link.flight import STATES, Commands, Equip, OrbitFix, Readings, StarFix
from onboard.link.platform import MAX_WHEELS
from onboard.link.program import Program
from onboard.record import dtype_of, handle, memory_of
from onboard.smear.compensator import load_compensator
from onboard.vision.tracking.track import Track

_ORDERS = dtype_of(Orders)
_PACK = struct.Struct(f"{dtype_of(Senses).itemsize // 8}d").pack_into
_NO_STAR = StarFix(math.nan, (1.0, 0.0, 0.0, 0.0))
_NO_FIX = OrbitFix(math.nan, (1.0, 0.0, 0.0), (0.0, 1.0, 0.0))


class Autopilot:
    def __init__(self, equipment: Equip) -> None:
        self._record = pilot = Pilot.new()
        load_globe(pilot.globe, equipment.planet)
        load_estimator(pilot.estimator, equipment.craft)
        load_controller(pilot.controller, equipment.craft)
        if equipment.imager:
            load_compensator(pilot.compensator, equipment.imager, equipment.craft)
        pilot.sequencer.sighting.t_s = self._t_s = -math.inf
        self._wheels, self._has_imager = len(equipment.craft.wheels.axes), bool(equipment.imager)
        self._absent = (0.0,) * (MAX_WHEELS - self._wheels)
        # A new program is rehearsed in the spare, so that a refusal leaves the other alone.
        self._flown, self._spare = Timeline.new(), Timeline.new()
        self._pilot, self._timeline = handle(pilot), handle(self._flown)
        self._senses, self._orders = memory_of(pilot.senses), memory_of(pilot.orders)
        self._fly, self._admit = entry(fly_cycle), entry(admit)
        self._tell_tracker, self._tell_pilot = entry(tell_tracker), entry(tell_pilot)

    def step(self, readings: Readings) -> None:
        """Run one cycle. `commands` then gives its result."""
        if not readings.t_s > self._t_s:
            raise InputError(f"readings' times must increase, and {readings.t_s} s does not")
        if len(readings.wheels_n_m_s) != self._wheels:
            raise InputError(f"the craft has {self._wheels} wheels, and so as many readings")
        self._t_s, star, fix = readings.t_s, readings.star or _NO_STAR, readings.fix or _NO_FIX
        # fmt: off
        _PACK(
            self._senses, 0, readings.t_s, *readings.gyro_rad_s,
            *readings.wheels_n_m_s, *self._absent, *readings.stage,
            star.t_s, *star.quaternion, fix.t_s, *fix.position_m, *fix.velocity_m_s,
        )
        # fmt: on
        self._fly(self._pilot, self._timeline)

    def commands(self, cycle: int) -> Commands:
        t_s, state, step, known, camera_on, saturated, torques, attitude, rate, error, stage = (
            np.frombuffer(self._orders, _ORDERS).item()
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
        )

    def load(self, program: Program) -> None:
        """Replace the program with this one, or raise and leave everything as it was."""
        require(
            self._record.orders.known,
            "a program cannot be checked until attitude and orbit are known",
        )
        load_timeline(self._spare, program, self._t_s)
        if not self._admit(self._pilot, handle(self._spare)):
            raise InputError(describe(self._record.finding, self._spare))
        self._flown, self._spare = self._spare, self._flown
        self._timeline = handle(self._flown)

    def abort(self) -> None:
        signal(self._record.sequencer, ABORTED)

    def before_frame(self, track: Track) -> None:
        self._tell_tracker(self._pilot, track)

    def after_frame(self, track: Track) -> None:
        self._tell_pilot(self._pilot, track)
