"""Plots against time, laid out for the page to draw as SVG.

A plot stretches to the width that it is given, and a time is at the same share of every plot's
width. That lets one cursor serve them all.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from groundsim.numerics.arrays import Array
from hil.report import paths
from hil.report.paths import SIZE

Span = tuple[float, float]
Colour = Literal["blue", "orange", "green", "red", "grey", "black"]


@dataclass(frozen=True)
class Series:
    """A `band` is ± its values. `spells` tint the times at which theirs are true.

    A `limit` has one value for all time. `flags` are large dots, which stay at the plot's edge if
    they are beyond it.
    """

    style: Literal["line", "dots", "flags", "band", "limit", "spells"]
    t_s: ArrayLike
    values: ArrayLike
    colour: Colour = "blue"
    label: str = ""


class Tick(NamedTuple):
    percent: float  # from the left, or from the top
    text: str


class Shape(NamedTuple):
    style: str
    colour: Colour
    label: str
    path: str


@dataclass(frozen=True)
class Chart:
    title: str
    shapes: list[Shape]
    ticks: list[Tick]


@dataclass(frozen=True)
class TimeAxis:
    start_s: float
    end_s: float

    @classmethod
    def over(cls, t_s: Array) -> "TimeAxis":
        start_s, end_s = (float(t_s.min()), float(t_s.max())) if len(t_s) else (0.0, 0.0)
        return cls(start_s, max(end_s, start_s + 1e-3))

    @property
    def ticks(self) -> list[Tick]:
        values = _round_values(self.start_s, self.end_s)
        return _ticks(values, self.place(values))

    def place(self, t_s: ArrayLike) -> Array:
        return SIZE * (np.asarray(t_s, float) - self.start_s) / (self.end_s - self.start_s)

    def chart(
        self, title: str, *series: Series, span: Span | None = None, log: bool = False
    ) -> Chart | None:
        """None if no line or dot has a value. It spans all their values, unless told otherwise."""
        scaled = [_scaled(each, log) for each in series]
        known = [(s.style, v[np.isfinite(v)]) for s, v in zip(series, scaled, strict=True)]
        if not any(len(values) for style, values in known if style in ("line", "dots", "flags")):
            return None
        low, high = span or _padded(np.concatenate([v for style, v in known if style != "spells"]))

        def height(values: Array) -> Array:
            return SIZE * (high - values) / (high - low)

        shapes = []
        for each, values in zip(series, scaled, strict=True):
            x = self.place(each.t_s)
            match each.style:
                case "line":
                    path = paths.line(x, height(values))
                case "dots":
                    path = paths.dots(x, height(values))
                case "flags":
                    path = paths.dots(x, height(values.clip(low, high)))
                case "band":
                    path = paths.band(x, height(values), height(-values))
                case "limit":
                    path = paths.line(np.array([0, SIZE]), height(values.repeat(2)))
                case "spells":
                    path = paths.spells(x, values > 0)
            shapes += [Shape(each.style, each.colour, each.label, path)] if path else []
        marked = _decades(low, high) if log else _round_values(low, high)
        return Chart(title, shapes, _ticks(marked, height(np.log10(marked) if log else marked)))


def limit(value: float, label: str = "") -> Series:
    return Series("limit", [], [value], "red", label)


def present(*charts: Chart | None) -> list[Chart]:
    return [each for each in charts if each]


def _scaled(series: Series, log: bool) -> Array:
    values = np.asarray(series.values, float)
    if log and series.style != "spells":
        return np.log10(np.where(values > 0, values, np.nan))
    return values


def _padded(values: Array) -> Span:
    low, high = float(values.min()), float(values.max())
    margin = max(0.07 * (high - low), 1e-6 * abs(high)) if high > low else 0.1 * abs(high) or 1.0
    return low - margin, high + margin


def _round_values(low: float, high: float, most: int = 6) -> Array:
    """Multiples of 1, 2 or 5 times a power of ten."""
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= least)
    return step * np.arange(math.ceil(low / step), math.floor(high / step + 1e-9) + 1, dtype=float)


def _decades(low: float, high: float) -> Array:
    """Round values for a logarithmic scale that runs between these two exponents."""
    if high - low < 1:
        return _round_values(10**low, 10**high)
    powers = 10.0 ** np.arange(math.floor(low), high, math.ceil((high - low) / 6))
    values: Array = np.outer(powers, (1.0, 3.0) if high - low < 3 else 1.0).ravel()
    return values[(10**low <= values) & (values <= 10**high)]


def _ticks(values: Array, places: Array) -> list[Tick]:
    return [
        Tick(round(100 * float(place) / SIZE, 2), f"{value:z.8g}".replace("-", "−"))
        for value, place in zip(values, places, strict=True)
    ]
