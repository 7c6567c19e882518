"""A run's figures, as PNG."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from scipy.spatial.transform import Rotation

from hil.verdict.history import History
from hil.verdict.lateness import is_late

BLUE, ORANGE, GREEN, RED, GREY = "#2166ac", "#d97706", "#1b7f4b", "#c62828", "#d5dde5"
DEGREES = 180 / np.pi
ERROR_ROWS = (
    ("Position, mm", 1e3),
    ("Attitude, °", DEGREES),
    ("Velocity, mm/s", 1e3),
    ("Rate, °/s", DEGREES),
)


def error_plot(history: History) -> bytes:
    """Each axis's error within its 3σ band."""
    figure = _spaced(8, wspace=0.22, hspace=0.14)
    t_s, errors, tracking = history["t_s"], history.errors(), history["tracking"]
    for index, axes in enumerate(figure.subplots(4, 3, sharex=True).flat):
        (label, scale), column = ERROR_ROWS[index // 3], index % 3
        error, bound = errors[:, index] * scale, 3 * history["sigma"][:, index] * scale
        axes.fill_between(t_s, -bound, bound, color=GREY, linewidth=0)
        axes.plot(t_s, error, color=BLUE, linewidth=0.8)
        if tracking.any():  # the first frames of a lock would otherwise set the scale
            reach = 1.3 * np.percentile(np.maximum(bound, np.abs(error))[tracking], 93)
            axes.set_ylim(-reach, reach)
        _finish(axes, history, label if column == 0 else "", last_row=index >= 9)
        if index < 3:
            axes.set_title("xyz"[column])
    return as_png(figure)


def estimate_plot(history: History) -> bytes:
    """The pose, and what it rests on."""
    figure = _spaced(5.5, wspace=0.18, hspace=0.1)
    (position, attitude), (count, residual) = figure.subplots(2, 2, sharex=True)
    t_s, state = history["t_s"], history["state"]
    turns, known = np.full((len(t_s), 3), np.nan), np.isfinite(state[:, 0])
    if known.any():
        rotations = Rotation.from_quat(state[known, 3:7], scalar_first=True)
        turns[known] = (rotations * rotations[0].inv()).as_rotvec(degrees=True)
    for axis, colour in enumerate((RED, GREEN, BLUE)):
        position.plot(t_s, state[:, axis], color=colour, linewidth=1, label="xyz"[axis])
        attitude.plot(t_s, turns[:, axis], ".", color=colour, markersize=1.5)
    position.legend(ncols=3, frameon=False)
    count.step(t_s, history["landmarks"], color=BLUE, linewidth=1, where="mid")
    count.yaxis.set_major_locator(MaxNLocator(integer=True))
    residual.plot(t_s, history["rms_px"], ".", color=BLUE, markersize=2)
    count.set_ylim(0, history["landmarks"].max() + 1)
    residual.set_ylim(bottom=0)
    _finish(position, history, "Position, m", last_row=False)
    _finish(attitude, history, "Turn since the first pose, °", last_row=False)
    _finish(count, history, "Landmarks measured", last_row=True)
    _finish(residual, history, "Residual RMS, px", last_row=True)
    return as_png(figure)


def latency_plot(history: History, deadline_s: float) -> bytes:
    figure = _spaced(3.4)
    axes = figure.subplots()
    frames, latency_ms, deadline_ms = history["frame"], history.latency_s * 1e3, deadline_s * 1e3
    axes.plot(frames, latency_ms, ".", color=BLUE, markersize=3, label="latency")
    if history["link_s"].any():
        processing_ms = history["processing_s"] * 1e3
        axes.plot(frames, processing_ms, ".", color=GREEN, markersize=2, label="processing alone")
    axes.axhline(deadline_ms, color=RED, linewidth=1, label=f"deadline, {deadline_ms:.4g} ms")
    if (late := is_late(history, deadline_s)).any():
        shown_ms = np.nan_to_num(latency_ms[late], nan=deadline_ms)
        axes.plot(frames[late], shown_ms, "x", color=RED, label="late or dropped")
    axes.set(yscale="log", xlabel="Frame", ylabel="Latency, ms")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="upper center", ncols=4, frameon=False)
    return as_png(figure)


def _spaced(height: float, **between: float) -> Figure:
    """With fixed margins, since fitting them to the labels would double the time to draw it."""
    margins = {"left": 0.08, "right": 0.99, "bottom": 0.55 / height, "top": 1 - 0.35 / height}
    figure = Figure((11, height))
    figure.subplots_adjust(**margins, **between)
    return figure


def _finish(axes: Axes, history: History, label: str, last_row: bool) -> None:
    """Label a plot against time, and tint the spells without a lock."""
    lost, across = ~history["tracking"], axes.get_xaxis_transform()
    if lost.any():
        axes.fill_between(
            history["t_s"], 0, 1, lost, color=ORANGE, alpha=0.13, lw=0, transform=across
        )
    axes.set(ylabel=label, xlabel="Time, s" if last_row else "")
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(x=0)


def side_by_side(figure: Figure) -> tuple[SubFigure, SubFigure]:
    """Room for a map, and wider room beside it."""
    grid = figure.add_gridspec(1, 2, width_ratios=(2, 3))
    return figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])


def as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, pil_kwargs={"compress_level": 4})
    return buffer.getvalue()
