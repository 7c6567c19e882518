"""A stream of grey frames, whatever it comes from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from hil.formats.footage.turn import UNTURNED, Turn
from onboard.interface.camera import Transfer
from onboard.interface.errors import InputError, require
from onboard.interface.messages import Hint, RoughPose
from onboard.interface.schema import Vector

if TYPE_CHECKING:
    from groundsim.camera.truth import TargetTruth


@dataclass(frozen=True)
class CameraFrame:
    number: int  # counted from 0 at the start of the source
    t_s: float
    pixels: NDArray[Any]
    hints: tuple[Hint, ...] = ()
    truth: "TargetTruth | None" = None  # stays on the ground
    sun: Vector | None = None  # as the flight software is told it
    pose: RoughPose | None = None


@dataclass(frozen=True)
class Footage:
    name: str
    width: int
    height: int
    rate_hz: float
    count: int | None  # as far as it is known beforehand
    frames: Callable[[], Iterator[CameraFrame]]
    pixel_aspect: float = 1.0  # a pixel's width over its height
    unturned: "Footage | None" = None  # as it is stored, if it is marked to be shown otherwise
    turn: Turn = UNTURNED  # that has been made of the frames as they are stored
    transfer: Transfer | None = None

    def turned(self, turn: Turn) -> "Footage":
        if not any(turn):
            return self

        def frames() -> Iterator[CameraFrame]:
            return (replace(frame, pixels=turn(frame.pixels)) for frame in self.frames())

        shown = replace(self, frames=frames, unturned=self, turn=turn)
        if not turn.transpose:
            return shown
        aspect = 1 / self.pixel_aspect
        return replace(shown, width=self.height, height=self.width, pixel_aspect=aspect)

    def between(self, start_s: float, end_s: float) -> "Footage":
        """The part from `start_s` up to `end_s`. Its frames keep their numbers and times."""
        require(0 <= start_s < end_s, "--start must be 0 or more, and --end later")

        def frames() -> Iterator[CameraFrame]:
            taken = False
            for frame in self.frames():
                if frame.t_s >= end_s - 1e-9:
                    break
                if frame.t_s >= start_s - 1e-9:
                    taken = True
                    yield frame
            require(taken, f"{self.name}: it has no frames from {start_s:g} s to {end_s:g} s")

        count = self.count and round(min(self.count, end_s * self.rate_hz) - start_s * self.rate_hz)
        return replace(self, count=count and max(count, 1), frames=frames)

    def without_sun(self) -> "Footage":
        return replace(self, frames=lambda: (replace(each, sun=None) for each in self.frames()))

    def hinted(self, hints: Mapping[int | None, Sequence[Hint]]) -> "Footage":
        """With hints on the given frames, None being the first."""
        return self._marked(
            hints, "hints", lambda frame, *given: replace(frame, hints=tuple(chain(*given)))
        )

    def posed(self, poses: Mapping[int | None, RoughPose]) -> "Footage":
        def mark(frame: CameraFrame, pose: RoughPose, *others: RoughPose) -> CameraFrame:
            require(not others, f"--pose is given twice for the first frame, {frame.number}")
            return replace(frame, pose=pose)

        return self._marked(poses, "pose", mark)

    def _marked(
        self, marks: Mapping[int | None, Any], noun: str, mark: Callable[..., CameraFrame]
    ) -> "Footage":
        def frames() -> Iterator[CameraFrame]:
            left = dict(marks)
            for frame in self.frames():
                given = [left.pop(key) for key in (None, frame.number) if key in left]
                yield mark(frame, *given) if given else frame
                for number in left:
                    if number is not None and number < frame.number:
                        raise InputError(f"the {noun} for frame {number} would come before --start")
            numbers = ", ".join(map(str, left))
            require(not left, f"{self.name}: it ends before the {noun} for frame {numbers}")

        return replace(self, frames=frames) if marks else self
