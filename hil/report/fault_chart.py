"""The faults of a run on one timeline with their effects."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hil.report import paths
from hil.report.chart import Chart, Colour, Shape, Tick, TimeAxis
from hil.report.paths import SIZE
from hil.scenarios.faults import Fault
from hil.verdict.history import History


def fault_chart(time: TimeAxis, history: History, faults: Sequence[Fault]) -> Chart | None:
    """A lane for each kind of fault that began, and for each effect that was seen."""
    begun = [fault for fault in faults if len(history) and fault.start_s <= time.end_s]
    if not begun:
        return None
    effects = _effects(history)
    lanes = [*dict.fromkeys(fault.kind for fault in begun), *effects]
    pitch = SIZE / len(lanes)
    edges = {name: ((k + 0.15) * pitch, (k + 0.85) * pitch) for k, name in enumerate(lanes)}
    shapes = []
    for fault in begun:
        left, right = time.place([fault.start_s, fault.end_s]).clip(0, SIZE)
        shapes.append(Shape("spells", "grey", "", paths.bar(left, left, 0, SIZE)))
        shapes.append(Shape("bars", "black", "", paths.bar(left, right, *edges[fault.kind])))
    for name, (held, colour) in effects.items():
        path = paths.spells(time.place(history["t_s"]), held, *edges[name])
        shapes.append(Shape("bars", colour, "", path))
    ticks = [Tick(round(100 * (k + 0.5) / len(lanes), 2), name) for k, name in enumerate(lanes)]
    return Chart("The faults, and the flight software's state", shapes, ticks)


def _effects(history: History) -> dict[str, tuple[NDArray[np.bool_], Colour]]:
    answered = ~history["dropped"]
    effects: dict[str, tuple[NDArray[np.bool_], Colour]] = {
        "no answer": (~answered, "red"),
        "safe hold": (history["safe"], "blue"),
        "no lock": (answered & ~history["tracking"] & history.has_truth, "orange"),
    }
    return {name: effect for name, effect in effects.items() if effect[0].any()}
