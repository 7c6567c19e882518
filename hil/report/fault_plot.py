"""The faults of a run on one timeline with their effects."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from hil.report.plots import BLUE, GREY, ORANGE, RED, as_png
from hil.scenarios.faults import Fault
from hil.verdict.history import History


def fault_plot(history: History, faults: Sequence[Fault]) -> bytes:
    t_s, answered = history["t_s"], ~history["dropped"]
    effects = {"no answer": (~answered, RED), "safe hold": (history["safe"], BLUE)}
    if history["tracking"].any():
        effects["no lock"] = answered & ~history["tracking"], ORANGE
    lanes = [*dict.fromkeys(fault.kind for fault in faults), *effects]
    figure = Figure((11, 0.8 + 0.24 * len(lanes)), layout="constrained")
    axes = figure.subplots()
    for fault in faults:
        span = fault.start_s, max(min(fault.end_s, t_s[-1]) - fault.start_s, 0.0)
        axes.broken_barh([span], (lanes.index(fault.kind) - 0.35, 0.7), color="#1c2530")
        axes.axvline(fault.start_s, color=GREY, linewidth=0.8, zorder=0)
    for name, (shown, colour) in effects.items():
        lane, held = lanes.index(name), shown | np.roll(shown, 1) & (t_s > t_s[0])
        axes.fill_between(t_s, lane - 0.35, lane + 0.35, held, color=colour, linewidth=0.5)
    axes.axhline(len(lanes) - len(effects) - 0.5, color=GREY)
    axes.set(yticks=range(len(lanes)), yticklabels=lanes, ylim=(len(lanes) - 0.4, -0.6))
    axes.set(xlabel="Time, s", xlim=(t_s[0], max(t_s[-1], t_s[0] + 1e-3)))
    axes.spines[["top", "right"]].set_visible(False)
    return as_png(figure)
