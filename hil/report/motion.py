"""The target's velocity and rate at one frame: recovered, true and published."""

import math

import numpy as np

from hil.report.html import NOT_MEASURED
from hil.sources.source import RunSpec
from hil.verdict.history import History

_UNITS = np.repeat([1.0, 180 / np.pi], 3)
_DIGITS = 4, 4, 4, 3, 3, 3


def motion_rows(spec: RunSpec, history: History) -> list[tuple[str, list[str]]]:
    """At the budget's frame, or else the last one tracked. Empty if neither was sent."""
    tracked = np.flatnonzero(history["tracking"] & np.isfinite(history["state"][:, 7:]).any(axis=1))
    if spec.budget.motion:
        tracked = tracked[tracked < spec.budget.motion.after_frames]
    if len(tracked) == 0:
        return []
    row = tracked[-1]
    recovered, bounds = history["state"][row, 7:] * _UNITS, 3 * history["sigma"][row, 6:] * _UNITS
    label = f"Recovered at frame {history['frame'][row]}{', ± 3σ' * any(np.isfinite(bounds))}"
    rows = [(label, list(map(_cell, recovered, _DIGITS, bounds)))]
    if history.has_truth:
        true = history["truth"][row, 7:] * _UNITS
        rows.append(("Truth at that frame", list(map(_cell, true, _DIGITS))))
    if paper := spec.published:
        values = [*paper.velocity_m_s, *paper.rate_deg_s]
        errors = [*paper.velocity_error_m_s, *paper.rate_error_deg_s]
        cells = [f"{value:.2f} ± {error:g}" for value, error in zip(values, errors, strict=True)]
        rows.append((paper.source, cells))
    return rows


def _cell(value: float, digits: int, bound: float = math.nan) -> str:
    if math.isnan(value):
        return NOT_MEASURED
    return f"{value:z.{digits}f}" + ("" if math.isnan(bound) else f" ± {bound:.{digits}f}")
