"""A campaign's figures, as PNG."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from hil.campaigns.plan import as_text
from hil.campaigns.statistics import CampaignSummary, Statistics
from hil.campaigns.worker import bin_centre
from hil.report.plots import BLUE, GREEN, ORANGE, RED, as_png

MAX_LINES = 8
LEGEND_WIDTH = 110  # characters
LABELS = {
    "position_error_mm": "Position error, mm",
    "attitude_error_deg": "Attitude error, °",
    "pointing_error_deg": "Pointing error, °",
}
SWEPT_LABELS = {"lock_length_s": "Longest lock, s", "lock_end_range_m": "Range at its end, m"}
SWEPT_LABELS |= {f"rms_{name}": f"RMS {label.lower()}" for name, label in LABELS.items()}
_COLOURS = (BLUE, ORANGE, GREEN, RED, *colormaps["Dark2"].colors[2:6])  # type: ignore[attr-defined]


def label_of(values: Mapping[str, Any]) -> str:
    named = (f"{key.rpartition('.*.')[2]} = {as_text(value)}" for key, value in values.items())
    return ", ".join(named).replace("$", r"\$")


def envelope_plot(statistics: Statistics) -> bytes | None:
    """The median over runs of each bin's RMS error, with its 5–95% band and its greatest."""
    if not (names := [name for name in LABELS if statistics.envelopes.get(name)]):
        return None
    plan, bin_s = statistics.plan, statistics.plan.bin_s
    # A line for each combination; or if they are too many, for each value of the shortest sweep.
    keys = list(plan.sweeps)
    if plan.combinations > MAX_LINES:
        keys = [
            key
            for key in sorted(keys, key=lambda key: len(plan.sweeps[key]))[:1]
            if len(plan.sweeps[key]) <= MAX_LINES
        ]
    labels = [
        label_of({key: values[key] for key in keys}) or "median"
        for values in map(plan.swept, range(plan.combinations))
    ]
    figure = Figure((11, 4.2), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        lines: dict[str, dict[int, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for (combination, index), errors in sorted(statistics.envelopes[name].items()):
            lines[labels[combination]][index].append(errors)
        for label, bins in lines.items():
            x = bin_centre(np.array(sorted(bins), float), bin_s)
            spreads = [
                np.percentile(np.concatenate(bins[k]), [5, 50, 95, 100]) for k in sorted(bins)
            ]
            (low, median, high, most), colour = (
                np.transpose(spreads),
                _COLOURS[[*dict.fromkeys(labels)].index(label)],
            )
            axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
            axes.plot(x, median, color=colour, label=label if name == names[0] else None)
            axes.plot(x, most, ":", color=colour, linewidth=1)
        _finish(axes, "Time from the start, s" if bin_s else "Range, m", LABELS[name], log=True)
    _add_legend(figure, labels)
    return as_png(figure)


def sweep_plot(summary: CampaignSummary, sweeps: Mapping[str, Sequence[Any]]) -> bytes | None:
    """Medians against the first swept key that has numbers, with a line for each of the others."""
    numeric = [key for key, values in sweeps.items() if {type(v) for v in values} <= {int, float}]
    names = [name for name in SWEPT_LABELS if name in summary.figures]
    if not (numeric and names):
        return None
    lines = defaultdict(list)
    for each in sorted(summary.sweep, key=lambda each: each.values[numeric[0]]):
        lines[label_of({k: v for k, v in each.values.items() if k != numeric[0]})].append(each)
    columns = min(len(names), 2)
    figure = Figure((11, 0.6 + 3 * -(-len(names) // columns)), layout="constrained")
    for place, name in enumerate(names, 1):
        axes = figure.add_subplot(-(-len(names) // columns), columns, place)
        for (label, points), colour in zip(lines.items(), _COLOURS, strict=False):
            x = [each.values[numeric[0]] for each in points]
            y = [each.medians.get(name, np.nan) for each in points]
            axes.plot(x, y, "o-", color=colour, markersize=4, label=label if place == 1 else None)
        _finish(
            axes, numeric[0].replace("$", r"\$"), SWEPT_LABELS[name], log=name.startswith("rms")
        )
    if len(lines) > 1:
        _add_legend(figure, lines)
    return as_png(figure)


def _add_legend(figure: Figure, labels: Iterable[str]) -> None:
    columns = min(max(LEGEND_WIDTH // max(map(len, labels)), 1), 4)
    figure.legend(loc="outside upper center", ncols=columns, frameon=False)


def _finish(axes: Axes, across: str, up: str, log: bool) -> None:
    axes.set(xlabel=across, ylabel=up)
    if log and axes.dataLim.y1 > 0:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e4 * low else (1,)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)
