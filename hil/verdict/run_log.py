"""Everything that is logged of a run while it goes on, and the checks that follow from it."""

import math
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from hil.loop.result import StepResult
from hil.loop.run import Run
from hil.scenarios.budget import Budget
from hil.verdict.checks import Check, at_most
from hil.verdict.conduct import Conduct
from hil.verdict.difference import Differences
from hil.verdict.fault_checks import judge_recovery
from hil.verdict.flight_checks import judge_flight, off_course
from hil.verdict.flight_log import FlightLog
from hil.verdict.history import History
from hil.verdict.instructions import Instructions, count_instructions, judge_instructions
from hil.verdict.pose_checks import judge_poses
from hil.verdict.protocol_checks import InvalidAnswers
from hil.verdict.timing_checks import judge_load, judge_timing


class RunLog:
    """`budget` replaces the source's own."""

    def __init__(self, run: Run, budget: Budget | None = None) -> None:
        self.run, self.source, self.spec = run, run.source, run.source.spec
        self.budget = budget or self.spec.budget
        given_ms, world = self.budget.deadline_ms, self.source.world
        self.deadline_s = given_ms / 1e3 if given_ms else 1 / self.source.rate_hz
        self.history = History(self.source.setup, run.link)
        self.flight = FlightLog(world) if world else None
        self.began = datetime.now(UTC)
        self._differences, self._invalid = Differences(self.spec.recorded_by), InvalidAnswers()

    @property
    def duration_s(self) -> float:
        t_s = self.history["t_s"]
        return float(t_s.max() - t_s.min()) + 1 / self.source.rate_hz if len(t_s) else 0.0

    @property
    def cpu_percent(self) -> float:
        """Of one core, by the whole flight process, over the time that the run stands for."""
        busy_s = self.run.slowdown * self.run.health.cpu_s
        return 100 * busy_s / self.duration_s if self.duration_s else math.nan

    @property
    def link_bytes_per_s(self) -> float:
        moved = int(self.history["link_bytes"].sum())
        return moved / self.duration_s if self.duration_s else math.nan

    @property
    def instructions(self) -> Instructions | None:
        cpu = self.run.link.cpu
        return count_instructions(self.history, cpu, self.deadline_s) if cpu else None

    def add(self, result: StepResult) -> None:
        self.history.add(result)
        self._differences.add(result)
        self._invalid.add(result)
        if self.flight is not None:
            self.flight.add(result)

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
        if cpu := self.run.link.cpu:
            lost = int((self.history["dropped"] & ~self.history["excused"]).sum())
            unanswered = at_most(
                "unanswered", lost, self.budget.deadline_misses, "frames or cycles"
            )
            return [unanswered, *judge_instructions(self.instructions, cpu, self.budget)]
        return [
            *judge_timing(self.history, self.budget, self.deadline_s, self.run.link.is_own),
            *judge_load(self.cpu_percent, self.run.health, self.budget),
        ]

    def checks(self) -> list[Check]:
        """Those that in lockstep depend on the seed alone."""
        budget, history, faults = self.budget, self.history, self.spec.faults
        checks = self._invalid.checks() + self._differences.checks()
        if (limit := budget.link_bytes_per_s) is not None:
            checks.append(at_most("link_bytes_per_s", self.link_bytes_per_s, limit, "both ways"))
        checks += judge_poses(history, budget)
        astray = np.zeros(len(history), bool)
        if (flight := self.flight) is not None:
            conduct = Conduct(flight, faults, budget.recovery_s)
            checks += judge_flight(flight, conduct, history, budget)
            astray = off_course(flight, conduct, history, budget)
        return [*checks, *judge_recovery(history, faults, budget.recovery_s, astray)]
