"""A stream of grey frames, whatever it comes from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from hil.inputs.footage.turn import Turn
from onboard.link.errors import require
from onboard.link.messages import Hint

if TYPE_CHECKING:
    from groundsim.flight import Truth


@dataclass(frozen=True)
class Shot:
    frame: int  # counted from 0 at the start of the source
    t_s: float
    pixels: NDArray[Any]
    hints: tuple[Hint, ...] = ()
    truth: "Truth | None" = None  # stays on the ground


@dataclass(frozen=True)
class Footage:
    name: str
    width: int
    height: int
    rate_hz: float
    count: int | None  # as far as it is known beforehand
    shots: Callable[[], Iterator[Shot]]
    pixel_aspect: float = 1.0  # a pixel's width over its height
    unturned: "Footage | None" = None  # as it is stored, if it is marked to be shown otherwise

    def turned(self, turn: Turn) -> "Footage":
        if not any(turn):
            return self

        def shots() -> Iterator[Shot]:
            return (replace(shot, pixels=turn(shot.pixels)) for shot in self.shots())

        shown = replace(self, shots=shots, unturned=self)
        if not turn.transpose:
            return shown
        aspect = 1 / self.pixel_aspect
        return replace(shown, width=self.height, height=self.width, pixel_aspect=aspect)

    def between(self, start_s: float, end_s: float) -> "Footage":
        """The part from `start_s` up to `end_s`. Its frames keep their numbers and times."""
        require(0 <= start_s < end_s, "--start must be 0 or more, and --end later")

        def shots() -> Iterator[Shot]:
            taken = False
            for shot in self.shots():
                if shot.t_s >= end_s - 1e-9:
                    break
                if shot.t_s >= start_s - 1e-9:
                    taken = True
                    yield shot
            require(taken, f"{self.name}: it has no frames from {start_s:g} s to {end_s:g} s")

        count = self.count and round(min(self.count, end_s * self.rate_hz) - start_s * self.rate_hz)
        return replace(self, count=count and max(count, 1), shots=shots)

    def hinted(self, hints: Mapping[int | None, Sequence[Hint]]) -> "Footage":
        """With hints on the given frames, None being the first."""

        def shots() -> Iterator[Shot]:
            left = dict(hints)
            for shot in self.shots():
                given = (*left.pop(None, ()), *left.pop(shot.frame, ()))
                yield replace(shot, hints=given) if given else shot
                passed = [frame for frame in left if frame is not None and frame < shot.frame]
                require(not passed, f"the hints for frame {passed[:1]} come before --start")
            require(not left, f"{self.name}: it ends before the hinted frames {list(left)}")

        return replace(self, shots=shots)
