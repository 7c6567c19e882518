"""The autopilot: readings in, commands out, and programs taken or refused."""

import math
import struct
from collections import Counter

import numpy as np

from onboard.attitude.admission import describe
from onboard.attitude.controller import load_controller, share_among
from onboard.attitude.estimator import load_estimator
from onboard.attitude.navigation import load_globe
from onboard.attitude.pilot import Orders, Pilot, Senses, admit, fly_cycle
from onboard.attitude.sequencer import ABORTED, ACCEPTED, SAFE, signal
from onboard.attitude.sighting import tell_pilot, tell_tracker
from onboard.attitude.timeline import Timeline, load_timeline
from onboard.attitude.wheels import load_wheel_watch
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
        self._record = pilot = Pilot.new()
        self.start_afresh()
        self._wheels, self._has_imager = len(equipment.craft.wheels.axes), bool(equipment.imager)
        self._absent = (0.0,) * (MAX_WHEELS - self._wheels)
        # A new program is rehearsed in the spare, so that a refusal leaves the other alone.
        self._flown, self._spare = Timeline.new(), Timeline.new()
        self._pilot, self._timeline = handle(pilot), handle(self._flown)
        self._senses, self._orders = memory_of(pilot.senses), memory_of(pilot.orders)
        self._fly, self._admit = entry(fly_cycle), entry(admit)
        self._tell_tracker, self._tell_pilot = entry(tell_tracker), entry(tell_pilot)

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
        if self._rejoining and self._record.orders.known:
            signal(self._record.sequencer, ACCEPTED)
            self._rejoining = False
        # fmt: off
        _PACK(
            self._senses, 0, readings.t_s, *readings.gyro_rad_s,
            *readings.wheels_n_m_s, *self._absent, *readings.stage,
            star.t_s, *star.quaternion, fix.t_s, *fix.position_m, *fix.velocity_m_s,
        )
        # fmt: on
        if (failed := self._fly(self._pilot, self._timeline)) >= 0:
            self._do_without(failed)

    def start_afresh(self) -> None:
        """Forget the time, attitude and orbit. Hold safe until they are known, then carry on."""
        pilot, equipment = self._record, self._equipment
        self._rejoining |= bool(pilot.sequencer.state != SAFE)
        np.asarray(memory_of(pilot)).fill(0)
        load_globe(pilot.globe, equipment.planet)
        load_estimator(pilot.estimator, equipment.craft)
        load_controller(pilot.controller, equipment.craft)
        load_wheel_watch(pilot.wheel_watch, equipment.craft.wheels)
        if equipment.imager:
            load_compensator(pilot.compensator, equipment.imager, equipment.craft)
        self._share_out()
        pilot.sequencer.sighting.t_s = self._t_s = -math.inf
        self._outage_at_s = math.inf

    @property
    def has_program(self) -> bool:
        return self._rejoining or bool(self._record.sequencer.state != SAFE)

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
            failed_wheel=self._failed_wheels[-1] if self._failed_wheels else None,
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
        self._timeline, self._rejoining = handle(self._flown), False

    def resume(self, program: Program) -> None:
        """Take up, wherever it has got to by then, a program that was accepted before a restart."""
        load_timeline(self._flown, program, None)
        self._rejoining = True

    def abort(self) -> None:
        signal(self._record.sequencer, ABORTED)
        self._rejoining = False

    def before_frame(self, track: Track) -> None:
        self._tell_tracker(self._pilot, track)

    def after_frame(self, track: Track) -> None:
        self._tell_pilot(self._pilot, track)

    def _do_without(self, wheel: int) -> None:
        self._faults["failed_wheels"] += 1
        self._failed_wheels.append(wheel)
        watch = self._record.wheel_watch
        watch.asked[wheel] = watch.gained[wheel] = self._record.orders.torques[wheel] = 0.0
        if not self._share_out():
            self.abort()

    def _share_out(self) -> bool:
        """Among the wheels that work. False if they cannot turn the craft every way."""
        axes = self._equipment.craft.wheels.matrix
        axes[:, self._failed_wheels] = 0.0
        share_among(self._record.controller, axes)
        return bool(np.linalg.matrix_rank(axes, tol=0.05) == 3)
