"""From a chain of multipliers to a repeat, its satellites and its bands, in whole numbers.

The method is Saulskiy's, "Rational Orbits for the Multi-Band Earth Scanning from Space" (2015),
and so are the symbols: M₁ orbits a day, multipliers M₂ … M_J, K satellites and T cells.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple

from groundsim.design.coverage.lattice import Steps, ladder, widest
from onboard.interface.errors import require

Type = Literal["F1", "F2", "G", "GH"]
Kind = Literal["planes", "same solar time", "two-sided"]

MAX_CELLS = 200_000  # a cell is then 200 m wide


def chain(name: Type, bands: int) -> tuple[int, ...]:
    """The multipliers of one of the paper's four types."""
    least, step = {"F1": (2, 1), "F2": (4, 1), "G": (2, 2), "GH": (3, 2)}[name]
    counts = ", ".join(str(least + step * k) for k in range(3))
    require(bands >= least and (bands - least) % step == 0, f"type {name} has {counts}, … bands")
    more = (bands - least) // step
    first = {"F1": (), "F2": (2,), "G": (), "GH": (1,)}[name]
    return (*first, *[step] * more, 2)


class Slot(NamedTuple):
    """A satellite's place: its node east of the first one's, and its lead along the orbit."""

    node_deg: float
    phase_deg: float


@dataclass(frozen=True)
class Fleet:
    satellites: int = 1
    kind: Kind = "planes"

    @property
    def crossings(self) -> int:
        """Of a latitude in each orbit, counting only those with the instruments on."""
        return self.satellites * (2 if self.kind == "two-sided" else 1)

    def steps(self, first: int, x1: Any, x2: Any) -> Steps:
        """The lattice whose continued fraction starts with `first` and leaves X₂/X₁."""
        west_orbits = Fraction(1, self.satellites if self.kind == "same solar time" else 1)
        return Steps(x2, Fraction(first, self.crossings), x1, west_orbits)

    def cells(self, first: int, x1: Any, x2: Any) -> Any:
        return first * x1 + x2 * (1 if self.kind == "same solar time" else self.crossings)

    def days(self, x1: Any) -> Any:
        """Turns of the Earth under the orbit's plane in T orbits."""
        return x1 * (self.satellites if self.kind == "same solar time" else 1)

    def carry(self, x1: int, x2: int) -> int:
        """V: the orbits a day that spreading the planes adds to the first term."""
        return min(self.crossings * x2 // x1, self.crossings - 1)


@dataclass(frozen=True)
class Pattern:
    fleet: Fleet
    orbits_per_day: int
    multipliers: tuple[int, ...]
    extra: int = 0  # A

    def __post_init__(self) -> None:
        require(
            self.cells <= MAX_CELLS,
            f"the repeat would be over the limit of {MAX_CELLS:,} orbits; ask for fewer bands",
        )
        carry = self.orbits_per_day - self._first
        require(
            self._first >= 0,
            f"so many planes need orbits_per_day of {carry} or more; take fewer satellites",
        )
        require(
            self.fleet.kind != "two-sided" or self._first % 2,
            f"the two sides interleave only if orbits_per_day less V is odd, and V is {carry} "
            "here; change orbits_per_day by one, or the bands or the satellites",
        )

    @classmethod
    def of(cls, fleet: Fleet, first: int, x1: int, x2: int) -> "Pattern":
        """The pattern that has this lattice."""
        if fleet.kind == "same solar time":
            orbits_per_day, extra = divmod(first, fleet.satellites)
        else:
            orbits_per_day, extra = first + fleet.carry(x1, x2), 0
        multipliers = []
        while x2:
            multipliers.append(x1 // x2)
            x1, x2 = x2, x1 % x2
        return cls(fleet, orbits_per_day, tuple(multipliers), extra)

    @cached_property
    def _x(self) -> tuple[int, int]:
        x1, x2 = 1, 0
        for multiplier in reversed(self.multipliers):
            x1, x2 = multiplier * x1 + x2, x1
        return x1, x2

    @property
    def _first(self) -> int:
        if self.fleet.kind == "same solar time":
            return self.fleet.satellites * self.orbits_per_day + self.extra
        return self.orbits_per_day - self.fleet.carry(*self._x)

    @property
    def cells(self) -> int:
        return self.fleet.cells(self._first, *self._x)

    @property
    def pace(self) -> Fraction:
        """Orbits a day. Its numerator is the least number after which one track closes."""
        return Fraction(self.cells, self.fleet.days(self._x[0]))

    @property
    def shift_rad(self) -> float:
        """l: how far west each orbit moves a crossing."""
        return 2 * math.pi / self.pace

    @property
    def repeat_orbits(self) -> int:
        return self.pace.numerator if self.fleet.kind == "same solar time" else self.cells

    @cached_property
    def rungs(self) -> list[Steps]:
        """Every band, narrowest first, up to a trace that takes in the whole latitude."""
        return list(ladder(widest(self.fleet.steps(self._first, *self._x))))[::-1]

    @property
    def bands(self) -> list[Steps]:
        """The paper's, which end at a trace of one orbit's shift."""
        return self.rungs[: sum(self.multipliers)]

    @property
    def slots(self) -> list[Slot]:
        count, crossings = self.fleet.satellites, self.fleet.crossings
        if self.fleet.kind == "same solar time":
            return [Slot(0.0, 360 * s / count) for s in range(count)]
        return [
            Slot(360 * s / crossings, 360 * (-s * self._first % crossings) / crossings)
            for s in range(count)
        ]
