"""What a run took of an emulated processor, and the budget's limits on that."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hil.scenarios.budget import Budget, InstructionBudget
from hil.toolchain.cpus import Cpu
from hil.verdict.checks import Check, at_most
from hil.verdict.history import History
from onboard.interface.telemetry import STAGES


@dataclass(frozen=True)
class Instructions:
    """Each count is of one time step: a frame, a control cycle, or both."""

    cpu: str
    median: int
    max: int
    worst_frame: int
    worst_stage: str
    stages: dict[str, dict[str, int]]  # the median and the most, of the steps that had each
    per_cycle: float  # as assumed for the two clock rates
    median_clock_mhz: float  # at which the median step would just meet the deadline
    clock_mhz: float  # and the worst

    def __str__(self) -> str:
        return (
            f"{self.median:,} instructions median on the {self.cpu}, and {self.max:,} at most, in "
            f"frame {self.worst_frame} ({self.worst_stage})\n"
            f"  At {self.per_cycle:g} instructions a cycle, the deadline needs "
            f"{self.clock_mhz:,.1f} MHz, or {self.median_clock_mhz:,.1f} MHz for the median. "
            "Caches and memory waits are not modelled."
        )


def count_instructions(history: History, cpu: Cpu, deadline_s: float) -> Instructions | None:
    """None if no step was answered."""
    by_stage = history["instructions"]
    if not (totals := by_stage.sum(axis=1)).any():
        return None
    worst, spread = totals.argmax(), _spread(totals)
    median_mhz, most_mhz = (
        round(1e-6 * each / cpu.instructions_per_cycle / deadline_s, 3) for each in spread.values()
    )
    return Instructions(
        cpu.name,
        **spread,
        worst_frame=int(history["frame"][worst]),
        worst_stage=STAGES[by_stage[worst].argmax()],
        stages={
            name: _spread(each) for name, each in zip(STAGES, by_stage.T, strict=True) if each.any()
        },
        per_cycle=cpu.instructions_per_cycle,
        median_clock_mhz=median_mhz,
        clock_mhz=most_mhz,
    )


def judge_instructions(counts: Instructions | None, cpu: Cpu, budget: Budget) -> Iterator[Check]:
    limits = budget.instructions
    if isinstance(limits, float | int):
        limits = (InstructionBudget(cpu.name, max=limits),)
    for each in (each for each in limits or () if each.cpu == cpu.name):
        if each.max is not None:
            where = f"frame {counts.worst_frame} ({counts.worst_stage})" if counts else "any frame"
            yield at_most("instructions", counts.max if counts else np.nan, each.max, f"in {where}")
        if each.median is not None:
            median = counts.median if counts else np.nan
            yield at_most("median_instructions", median, each.median, "of every frame or cycle")


def _spread(counts: np.ndarray) -> dict[str, int]:
    return {"median": int(np.median(counts[counts > 0])), "max": int(counts.max())}
