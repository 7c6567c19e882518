"""Everything that is kept of a run while it goes on."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hil.loop.ticks import Exchange
from hil.loop.trial import Trial
from hil.report.gallery import Gallery
from hil.verdict.checks import Check, at_most
from hil.verdict.difference import Differences
from hil.verdict.fault_checks import judge_recovery
from hil.verdict.flight_checks import judge_flight
from hil.verdict.flight_log import FlightLog
from hil.verdict.history import History
from hil.verdict.pose_checks import judge_poses
from hil.verdict.timing_checks import judge_load, judge_timing
from onboard.link.flight import idle


class Findings:
    def __init__(self, trial: Trial) -> None:
        self.trial, self.source, self.gallery = trial, trial.source, Gallery()
        source, given_ms = trial.source, trial.source.budget.deadline_ms
        self.deadline_s = given_ms / 1e3 if given_ms else 1 / source.rate_hz
        self.flight = None if trial.world is None else FlightLog(trial.world)
        self._differences = Differences() if source.recording else None
        # A search over a serial line takes many periods, so the deadline holds only once locked.
        paced_windows = trial.route.realtime and source.setup is not None and source.setup.windows
        self.history, self._commands = History(from_lock=paced_windows), idle(0, 0.0, 0)

    @property
    def duration_s(self) -> float:
        t_s = self.history["t_s"]
        return float(t_s.max() - t_s.min()) + 1 / self.source.rate_hz if len(t_s) else 0.0

    @property
    def cpu_percent(self) -> float:
        """Of one core, by the whole onboard process, over the time that the run stands for."""
        busy_s = self.trial.slowdown * self.trial.vitals.cpu_s
        return 100 * busy_s / self.duration_s if self.duration_s else math.nan

    @property
    def link_bytes_per_s(self) -> float:
        moved = int(self.history["link_bytes"].sum())
        return moved / self.duration_s if self.duration_s else math.nan

    def add(self, exchange: Exchange) -> None:
        tick, pose = exchange.tick, exchange.pose
        self.history.add(exchange)
        if tick.shot and pose:
            self.gallery.offer(tick.shot, pose)
        if self._differences:
            self._differences.add(exchange)
        if self.flight is not None and tick.moment:
            self._commands = commands = exchange.commands or self._commands
            timely = commands if commands.t_s == tick.t_s else replace(commands, t_s=tick.t_s)
            self.flight.add(tick.moment, timely)

    def error_columns(self) -> dict[str, NDArray[np.float64]]:
        """Of each frame that was tracked, and each cycle with the camera on. The rest are NaN."""
        tracking, flight = self.history["tracking"], self.flight
        shift_m, angle_deg = (
            np.where(tracking, each, np.nan) for each in self.history.error_sizes()
        )
        pointing_deg = np.full(len(tracking), np.nan)
        if flight is not None:
            pointing_deg = np.where(flight["camera_on"], flight.pointing_deg, np.nan)
        return {
            "position_error_mm": shift_m * 1e3,
            "attitude_error_deg": angle_deg,
            "pointing_error_deg": pointing_deg,
        }

    def machine_checks(self) -> list[Check]:
        """Those that depend on the computer, and on what else it is doing."""
        budget, trial = self.source.budget, self.trial
        return [
            *judge_timing(self.history, budget, self.deadline_s),
            *judge_load(self.cpu_percent, trial.vitals.peak_memory_bytes, budget),
        ]

    def checks(self) -> list[Check]:
        """Those that in lockstep depend on the seed alone."""
        budget, history = self.source.budget, self.history
        checks = [self._differences.check()] if self._differences else []
        if (limit := budget.link_bytes_per_s) is not None:
            checks.append(at_most("link_bytes_per_s", self.link_bytes_per_s, limit, "both ways"))
        checks += judge_poses(history, budget)
        if self.flight is not None:
            checks += judge_flight(self.flight, history, budget)
        return [*checks, *judge_recovery(history, self.source.faults, budget.recovery_s)]
