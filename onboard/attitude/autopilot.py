"""The autopilot as Python holds it: readings in, commands out, and programs taken or refused."""

import math
import struct

import numpy as np

from onboard.attitude.control_cycle import ControlOutput, SensorData
from onboard.attitude.pilot import abort_program, accept_program, fly, has_program, new_pilot
from onboard.attitude.timeline import new_timeline
from onboard.attitude.validation import VALID, describe
from onboard.interface.control import STATES, Commands, Equip, OrbitFix, Readings, StarFix
from onboard.interface.craft import MAX_WHEELS
from onboard.interface.errors import InputError, require
from onboard.interface.program import Program
from onboard.kernels.entries import compiled
from onboard.kernels.record import dtype_of, handle, memory_of
from onboard.kernels.snapshot import snapshot_of
from onboard.kernels.time_order import too_early
from onboard.vision.estimators.guard import INVALID, TOO_EARLY

_OUTPUT = dtype_of(ControlOutput)
_PACK = struct.Struct(f"qq{dtype_of(SensorData).itemsize // 8 - 2}d").pack_into
_NO_STAR = StarFix(math.nan, (1.0, 0.0, 0.0, 0.0))
_NO_FIX = OrbitFix(math.nan, (1.0, 0.0, 0.0), (0.0, 1.0, 0.0))


class Autopilot:
    def __init__(self, equipment: Equip) -> None:
        self.record, self._flown = new_pilot(equipment), new_timeline(None)
        self._wheels, self._has_imager = len(equipment.craft.wheels.axes), bool(equipment.imager)
        self._absent, sensors = (0.0,) * (MAX_WHEELS - self._wheels), SensorData.new()
        self.pilot, self._timeline = handle(self.record), handle(self._flown)
        self._sensors, self._sensor_memory = handle(sensors), memory_of(sensors)
        self._output = memory_of(self.record.control.output)
        self._snapshot = snapshot_of(self.record.control).tobytes()
        self._fly, self._accept_program = compiled(fly, accept_program)

    def step(self, readings: Readings) -> None:
        """Run one cycle, or raise. `commands` gives its result."""
        if len(readings.wheels_n_m_s) != self._wheels:
            raise InputError(f"the craft has {self._wheels} wheels, and so as many readings")
        star, fix = readings.star or _NO_STAR, readings.fix or _NO_FIX
        # fmt: off
        _PACK(
            self._sensor_memory, 0, 0, self._wheels, readings.t_s, *readings.gyro_rad_s,
            *readings.wheels_n_m_s, *self._absent, *readings.stage, star.t_s, *star.quaternion,
            fix.t_s, *fix.position_m, *fix.velocity_m_s, *readings.sun or (0.0, 0.0, 0.0),
        )
        # fmt: on
        if (outcome := self.take(self._sensors)) == TOO_EARLY:
            raise too_early(self.record.times)
        require(outcome != INVALID, "a reading is absurd")

    def take(self, sensors: SensorData) -> int:
        """The same for a record's handle. Returns `TAKEN`, or why not."""
        return self._fly(self.pilot, self._timeline, sensors, self._snapshot)

    @property
    def has_program(self) -> bool:
        return bool(has_program(self.record))

    def commands(self, cycle: int) -> Commands:
        t_s, state, step, known, camera_on, saturated, torques, attitude, rate, error, stage = (
            np.frombuffer(self._output, _OUTPUT).item()
        )
        expose_at_s, line_rate, yaw, smear, longest = (
            each if math.isfinite(each) else None for each in stage[1:]
        )
        failed = int(self.record.last_failed)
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
            failed_wheel=failed if failed >= 0 else None,
        )

    def load(self, program: Program) -> None:
        """Replace the program with this one, or raise and leave everything as it was."""
        timeline = new_timeline(program)
        if self._accept_program(self.pilot, handle(timeline)) != VALID:
            raise InputError(describe(self.record.control.violation, timeline, self.record.t_s))
        self._flown, self._timeline = timeline, handle(timeline)

    def resume(self, program: Program) -> None:
        """Take up, wherever it has got to by then, a program that was accepted before a restart."""
        self._flown = new_timeline(program)
        self._timeline, self.record.rejoining = handle(self._flown), True

    def abort(self) -> None:
        abort_program(self.record)
