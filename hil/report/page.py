"""A run's `report.html`."""

from pathlib import Path

import numpy as np

from hil.report import plots
from hil.report.fault_plot import fault_plot
from hil.report.flight_plots import imaging_plot, pointing_plot
from hil.report.gallery import Gallery
from hil.report.html import write_html
from hil.sources.source import RunSpec
from hil.verdict.history import History
from hil.verdict.run_log import RunLog
from hil.verdict.summary import Summary


def write_page(path: Path, log: RunLog, summary: Summary, gallery: Gallery) -> None:
    spec, setup, history, flight = log.spec, log.source.setup, log.history, log.flight
    drawn = len(history) > 0
    write_html(
        path,
        "run.html",
        name=summary.name,
        passed=summary.passed,
        software=summary.software,
        description=spec.description,
        faulted=history["faulted"].any(),
        summary=summary,
        pictures=gallery.jpegs(setup) if setup else [],
        pointing=pointing_plot(flight, history, log.budget) if flight else None,
        imaging=imaging_plot(flight) if flight else None,
        motion=_motion_rows(spec, history),
        errors=plots.error_plot(history) if history.has_truth else None,
        estimates=plots.estimate_plot(history) if drawn and setup else None,
        latency=plots.latency_plot(history, summary.deadline_us * 1e-6) if drawn else None,
        timeline=fault_plot(history, spec.faults) if drawn and spec.faults else None,
        baud=log.run.link.baud,
        counters={name: count for name, count in vars(summary.counters).items() if count},
    )


def _motion_rows(spec: RunSpec, history: History) -> list[tuple[str, list[str]]]:
    """Recovered, true and published, at the budget's frame or else the last one tracked."""
    tracked = np.flatnonzero(history["tracking"])
    if spec.budget.motion:
        tracked = tracked[tracked < spec.budget.motion.after_frames]
    if len(tracked) == 0:
        return []
    row, units = tracked[-1], np.repeat([1.0, 180 / np.pi], 3)
    recovered, bound = history["state"][row, 7:] * units, 3 * history["sigma"][row, 6:] * units
    rows = [(f"Recovered at frame {history['frame'][row]}, ± 3σ", _cells(recovered, bound))]
    if history.has_truth:
        rows.append(("Truth at that frame", _cells(history["truth"][row, 7:] * units, None)))
    if paper := spec.published:
        values = [*paper.velocity_m_s, *paper.rate_deg_s]
        errors = [*paper.velocity_error_m_s, *paper.rate_error_deg_s]
        rows.append(
            (paper.source, [f"{v:.2f} ± {e:g}" for v, e in zip(values, errors, strict=True)])
        )
    return rows


def _cells(values: np.ndarray, bounds: np.ndarray | None) -> list[str]:
    digits = [4, 4, 4, 3, 3, 3]
    return [
        f"{values[k]:z.{n}f}" + ("" if bounds is None else f" ± {bounds[k]:.{n}f}")
        for k, n in enumerate(digits)
    ]
