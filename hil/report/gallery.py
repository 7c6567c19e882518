"""What a report needs of a run's time steps, beyond the run's log."""

from typing import Any, NamedTuple

import cv2
from numpy.typing import NDArray

from hil.loop.result import StepResult
from hil.sources.source import Source
from hil.verdict.untracked import Untracked
from onboard.interface.messages import Pose

MOST_STILLS = 300
LONGEST_SIDE_PX = 640


class Still(NamedTuple):
    """A frame, shrunk if it was large, and the answer to it."""

    frame: int
    t_s: float
    pixels: NDArray[Any]
    pose: Pose | None


class Gallery:
    """`add` is called inside the timed loop, so it draws and encodes nothing."""

    def __init__(self, source: Source) -> None:
        self.untracked = Untracked(source)
        self.marks: list[str] = []  # the options that give the run's hints and rough poses
        self._kept: list[Still] = []
        self._last: StepResult | None = None  # if it fell between those that are kept
        self._stride, self._seen = 1, 0

    def add(self, result: StepResult) -> None:
        if (frame := result.step.frame) is None:
            return
        self.untracked.add(result)
        for hint in frame.hints:
            self.marks.append(f"--hint={hint.name}={hint.u_px},{hint.v_px}@{frame.number}")
        if frame.pose:
            numbers = ",".join(map(str, frame.pose.position_m + frame.pose.quaternion))
            self.marks.append(f"--pose={numbers}@{frame.number}")
        due = self._seen % self._stride == 0
        self._last, self._seen = None if due else result, self._seen + 1
        if due:
            self._kept.append(_still(result))
        if len(self._kept) + (not due) > MOST_STILLS:  # the run's length may not be known
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def stills(self) -> list[Still]:
        """Evenly spread from the first frame, and then the last."""
        return [*self._kept, _still(self._last)] if self._last else self._kept


def _still(result: StepResult) -> Still:
    frame = result.step.frame
    assert frame
    pixels = frame.pixels
    # Halving and then interpolating is several times faster than one averaging resize.
    while (zoom := max(LONGEST_SIDE_PX / max(pixels.shape), 0.5)) < 1:
        width, height = (max(round(side * zoom), 1) for side in pixels.shape[::-1])
        pixels = cv2.resize(pixels, (width, height))
    return Still(frame.number, frame.t_s, pixels, result.pose)
