"""Judging a closed-loop run against its budget, from the truth."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from groundsim.numerics.arrays import Array
from hil.scenarios.budget import Budget
from hil.verdict.checks import Check, at_most, unmeasured
from hil.verdict.conduct import Conduct, Cycles
from hil.verdict.flight_log import FlightLog
from hil.verdict.history import History

NEAR_NADIR_DEG = 5.0


def off_axis_deg(history: History) -> Array:
    """The true angle from the camera's axis to the tracked craft."""
    x, y, z = history["truth"][:, :3].T
    return np.degrees(np.arctan2(np.hypot(x, y), z))


def off_course(log: FlightLog, conduct: Conduct, history: History, budget: Budget) -> Cycles:
    """The cycles in which the carrier has stalled, or points outside its budget."""
    astray = conduct.stalled.copy()
    if budget.pointing_deg is not None:
        astray |= conduct.imaging & (log.pointing_deg > budget.pointing_deg)
    if budget.off_axis_deg is not None:
        astray |= off_axis_deg(history) > budget.off_axis_deg
    return astray


def judge_flight(
    log: FlightLog, conduct: Conduct, history: History, budget: Budget
) -> Iterator[Check]:
    yield _safe_hold(log, conduct, budget)
    saturated = int(log["saturated"].sum())
    yield at_most("saturated_cycles", saturated, budget.saturated_cycles, "with a wheel at a limit")
    if budget.off_axis_deg is not None:
        worst = _worst(off_axis_deg(history))
        yield at_most("off_axis_deg", worst, budget.off_axis_deg, "the tracked craft's, at most")
    left_off = _lapse("the camera was off", log, conduct.camera_left_off)
    overdue = _lapse("an exposure was overdue", log, conduct.exposure_overdue)
    if budget.pointing_deg is not None:
        worst = _worst(log.pointing_deg[conduct.imaging])
        detail = "while the camera is on" + ", which it never was" * (not conduct.imaging.any())
        lapse = left_off and f"{left_off}; the true error reached {worst:.3g}°"
        yield _unless(lapse, at_most("pointing_error_deg", worst, budget.pointing_deg, detail))
    yield from (_unless(left_off or overdue, check) for check in _smear(log, budget))
    if budget.overlap_error_percent is not None:
        yield _unless(left_off, _overlap(log, budget.overlap_error_percent))


def _safe_hold(log: FlightLog, conduct: Conduct, budget: Budget) -> Check:
    began = (conduct.in_program & ~log["safe"]).any()
    detail = "after the program began" if began else "the program never began"
    if unadmitted := int((conduct.holding & ~log["safe"]).sum()):
        detail += f"; in {unadmitted} of them the craft was not following it, with no hold declared"
    held = int(conduct.holding.sum()) if began else math.nan
    return at_most("safe_hold_cycles", held, budget.safe_hold_cycles, detail)


def _lapse(what: str, log: FlightLog, cycles: Cycles) -> str:
    if not cycles.any():
        return ""
    first_s = log["t_s"][cycles][0]
    return f"{what} in {cycles.sum()} cycles of the program's imaging, first at {first_s:.6g} s"


def _unless(lapse: str, check: Check) -> Check:
    """Pictures that were not taken cannot meet a budget."""
    return unmeasured(check, lapse) if lapse else check


def _overlap(log: FlightLog, limit: float) -> Check:
    strips, overlaps = log.world.mission.strips, np.array(log.overlaps_percent)
    whole = strips is not None and len(overlaps) == strips.count - 1
    error = _worst(np.abs(overlaps - strips.overlap_percent)) if strips and whole else math.nan
    detail = f"of the swath; the least overlaps were {overlaps.round(2).tolist()}%"
    return at_most("overlap_error_percent", error, limit, detail)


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
