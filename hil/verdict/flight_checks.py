"""Judging a closed-loop run against its budget, from the truth."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from groundsim.numerics.arrays import Array
from hil.scenarios.budget import Budget
from hil.verdict.checks import Check, at_most
from hil.verdict.flight_log import FlightLog
from hil.verdict.history import History

NEAR_NADIR_DEG = 5.0


def off_axis_deg(history: History) -> Array:
    """The true angle from the camera's axis to the tracked craft."""
    x, y, z = history["truth"][:, :3].T
    return np.degrees(np.arctan2(np.hypot(x, y), z))


def judge_flight(log: FlightLog, history: History, budget: Budget) -> Iterator[Check]:
    due = log["t_s"] >= log.world.mission.timeline.step[0].start_s
    started = due & np.logical_or.accumulate(~log["safe"])
    unflown = int((log["safe"] & started).sum()) if started.any() else math.nan
    yield at_most("safe_hold_cycles", unflown, budget.safe_hold_cycles, "after the program began")
    saturated = int(log["saturated"].sum())
    yield at_most("saturated_cycles", saturated, budget.saturated_cycles, "with a wheel at a limit")
    if budget.pointing_deg is not None:
        worst = _worst(log.pointing_deg[log["camera_on"]])
        yield at_most("pointing_error_deg", worst, budget.pointing_deg, "while the camera is on")
    if budget.off_axis_deg is not None:
        worst = _worst(off_axis_deg(history))
        yield at_most("off_axis_deg", worst, budget.off_axis_deg, "the tracked craft's, at most")
    yield from _smear(log, budget)
    if budget.overlap_error_percent is not None:
        strips, overlaps = log.world.mission.strips, np.array(log.overlaps_percent)
        whole = strips is not None and len(overlaps) == strips.count - 1
        error = _worst(np.abs(overlaps - strips.overlap_percent)) if strips and whole else math.nan
        detail = f"of the swath; the least overlaps were {overlaps.round(2).tolist()}%"
        yield at_most("overlap_error_percent", error, budget.overlap_error_percent, detail)


def _smear(log: FlightLog, budget: Budget) -> Iterator[Check]:
    if budget.nadir_smear_px is not None:
        near = [each for each in log.exposures if each.off_nadir_deg < NEAR_NADIR_DEG]
        bare = [math.hypot(*each.uncompensated) for each in near]
        detail = f"of {len(near)} exposures near nadir"
        detail += (
            f", which smear {min(bare):.1f} to {max(bare):.1f} px uncompensated" if near else ""
        )
        worst = _worst([math.hypot(*each.smear) for each in near])
        yield at_most("nadir_smear_px", worst, budget.nadir_smear_px, detail)
    if budget.excess_smear_px is not None:
        worst = _worst([math.hypot(*each.smear) - each.least_px for each in log.exposures])
        detail = f"over the least that a rigid stage could leave, in {len(log.exposures)} exposures"
        yield at_most("excess_smear_px", worst, budget.excess_smear_px, detail)


def _worst(values: Array | Sequence[float]) -> float:
    """NaN if there are none, or any is."""
    return float(np.max(values)) if len(values) else math.nan
