"""The target's estimated pose, and its errors, against time."""

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.numerics.arrays import Array
from hil.formats.results.load import Columns
from hil.report.chart import Chart, Colour, Series, Span, TimeAxis, present
from hil.report.consistency import QUANTITIES, normalised_errors
from hil.verdict.history import History

AXES: dict[str, Colour] = {"x": "red", "y": "green", "z": "blue"}
UNITS = ("mm", 1e3), ("°", 180 / np.pi), ("mm/s", 1e3), ("°/s", 180 / np.pi)
SHOWN_PERCENTILE = 93  # the first frames of a lock would otherwise set the scale


def error_charts(time: TimeAxis, history: History) -> list[Chart]:
    """Each axis's error within its 3σ band, and flagged where it is beyond."""
    t_s, errors, charts = history["t_s"], history.errors(), []
    beyond = np.abs(normalised_errors(history)) > 3
    for index in range(errors.shape[1]):
        quantity, (unit, scale), axis = QUANTITIES[index // 3], UNITS[index // 3], "xyz"[index % 3]
        error, bound = errors[:, index] * scale, 3 * history["sigma"][:, index] * scale
        chart = time.chart(
            f"{quantity} {axis}, {unit}",
            Series("band", t_s, bound, "grey"),
            _without_lock(history),
            Series("line", t_s, error),
            Series("flags", t_s, np.where(beyond[:, index], error, np.nan), "red"),
            span=_about_zero(np.fmax(bound, np.abs(error)), history),
        )
        charts += present(chart)
    return charts


def estimate_charts(time: TimeAxis, history: History | Columns) -> dict[str, Chart | None]:
    """The pose, and what it rests on, by title. What was not sent has no chart."""
    t_s, state, counts = history["t_s"], history["state"], history["landmarks"]
    turns_deg = _turns_deg(state[:, 3:7])
    series = {
        "Position, m": [
            Series("line", t_s, state[:, k], AXES[axis], axis) for k, axis in enumerate(AXES)
        ],
        "Turn since the first pose, °": [
            Series("dots", t_s, turns_deg[:, k], AXES[axis], axis) for k, axis in enumerate(AXES)
        ],
        "Landmarks in the fit": [Series("line", t_s, counts)] if counts.any() else [],
        "Residual RMS, px": [Series("dots", t_s, history["rms_px"])],
    }
    spans = {"Landmarks in the fit": (-0.5, np.nanmax(counts, initial=3) + 0.5)}
    return {
        title: time.chart(title, _without_lock(history), *each, span=spans.get(title))
        for title, each in series.items()
    }


def _without_lock(history: History | Columns) -> Series:
    return Series("spells", history["t_s"], np.logical_not(history["tracking"]), "orange")


def _about_zero(sizes: Array, history: History) -> Span | None:
    tracked = sizes[history["tracking"] & np.isfinite(sizes)]
    reach = 1.3 * float(np.percentile(tracked, SHOWN_PERCENTILE)) if len(tracked) else 0.0
    return (-reach, reach) if reach else None


def _turns_deg(quaternions: Array) -> Array:
    turns, known = np.full((len(quaternions), 3), np.nan), np.linalg.norm(quaternions, axis=1) > 0
    if known.any():
        rotations = Rotation.from_quat(quaternions[known], scalar_first=True)
        turns[known] = (rotations * rotations[0].inv()).as_rotvec(degrees=True)
    return turns
