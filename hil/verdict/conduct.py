"""What the carrier was truly doing in each cycle, whatever its flight software said."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.spatial.transform import Rotation

from groundsim.carrier.imager import LINE_SAMPLE_S
from hil.scenarios.faults import Fault
from hil.verdict.flight_log import FlightLog

Cycles = NDArray[np.bool_]

STALL_S = 3.0  # the shortest hold that the truth can tell from a slow manoeuvre
STILL_DEG_S = 0.1
ASTRAY_DEG = 1.0
DRIFT_DEG = 0.01  # a change of pointing error that is more than noise
GRACE_CYCLES = 2  # for switching the camera on


class Conduct:
    """For when the run is over. Each property has a flag for every cycle."""

    def __init__(self, log: FlightLog, faults: Sequence[Fault], recovery_s: float) -> None:
        self._log, self._mission, t_s = log, log.world.mission, log["t_s"]
        steps = self._mission.timeline.step
        self.in_program = np.logical_or.accumulate(log["uploaded"]) & (t_s >= steps[0].start_s)
        self._on_another_clock, self._rejoining = np.zeros((2, len(t_s)), bool)
        for fault in faults:
            span = (fault.start_s <= t_s + 1e-9) & (t_s < fault.end_s + recovery_s)
            self._on_another_clock |= span & (fault.kind == "time-jump")
            self._rejoining |= span & (fault.kind in ("cut", "kill"))

    @cached_property
    def stalled(self) -> Cycles:
        """Nearly still, while the program's attitude moves away or stays far off."""
        log, span = self._log, round(STALL_S / self._mission.carrier.cycle_s)
        if len(log) <= span or not self._mission.carrier.controller:
            return np.zeros(len(log), bool)
        attitudes, error_deg = Rotation.from_quat(log["quaternion"]), log.pointing_deg
        turned_deg = np.degrees((attitudes[:-span].inv() * attitudes[span:]).magnitude())
        grown_deg = error_deg[span:] - error_deg[:-span]
        left_behind = grown_deg > 3 * turned_deg + DRIFT_DEG
        far_off = (error_deg[:-span] > ASTRAY_DEG) & (grown_deg > -DRIFT_DEG)
        starts_s = [step.start_s for step in self._mission.timeline.step]
        step = np.searchsorted(starts_s, log["t_s"], "right")
        is_free = self.in_program & log["answered"] & ~log["saturated"] & ~self._on_another_clock
        ends = np.zeros(len(log), bool)
        ends[span:] = (turned_deg < STILL_DEG_S * STALL_S) & (left_behind | far_off)
        ends[span:] &= step[span:] == step[:-span]
        return _widened_back(ends & _lasted(is_free, span), span)

    @property
    def holding(self) -> Cycles:
        """In a safe hold by its own word, or else stalled with no fault to explain it."""
        return self.in_program & (self._log["safe"] | self.stalled & ~self._rejoining)

    @cached_property
    def imaging_due(self) -> Cycles:
        """The program has the camera on, and nothing stands in the way."""
        log, program = self._log, self._mission.timeline
        passed = np.searchsorted(sorted(each.t_s for each in program.event), log["t_s"], "right")
        asked = (passed % 2 == 1) & (log["t_s"] < program.step[-1].end_s) & self.in_program
        able = log["answered"] & ~(log["safe"] | self._on_another_clock | self._rejoining)
        return asked & able

    @property
    def imaging(self) -> Cycles:
        """The cycles in which pointing is judged."""
        return self._log["camera_on"] | _lasted(self.imaging_due, GRACE_CYCLES)

    @property
    def camera_left_off(self) -> Cycles:
        return self.imaging & ~self._log["camera_on"]

    @property
    def exposure_overdue(self) -> Cycles:
        """None has begun for two intervals, as when software takes only the easy pictures."""
        log, imager, cycle_s = self._log, self._mission.imager, self._mission.carrier.cycle_s
        if imager is None:
            return np.zeros(len(log), bool)
        interval_s = imager.interval_s if imager.kind == "framing" else LINE_SAMPLE_S
        span = round((2 * interval_s + imager.exposure_s) / cycle_s) + 2 * GRACE_CYCLES
        exposing = np.zeros(len(log), bool)
        exposing[np.searchsorted(log["t_s"], [e.t_s for e in log.exposures], "right") - 1] = True
        return _lasted(self.imaging_due & ~exposing, span)


def _lasted(flags: Cycles, span: int) -> Cycles:
    """True in this cycle, and in the `span` before it."""
    return minimum_filter1d(flags, span + 1, mode="constant", origin=span // 2)


def _widened_back(flags: Cycles, span: int) -> Cycles:
    """True in this cycle, or in any of the `span` after it."""
    return maximum_filter1d(flags, span + 1, mode="constant", origin=-((span + 1) // 2))
