"""Why each frame that was not tracked was not, judged without the flight software's word."""

from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.loop.result import StepResult
from hil.scenarios.faults import OF_FRAMES
from hil.sources.source import Source
from hil.verdict.table import Table
from hil.verdict.visibility import INSTANT, instant_of, visibility

LANDMARKS_NEEDED = 4  # for a pose
FRAMES_AT_ONCE = 256


class Reason(IntEnum):
    """A frame is given the first that holds."""

    FAULT = auto()
    NO_ANSWER = auto()
    NO_TRUTH = auto()
    OUT_OF_VIEW = auto()
    HIDDEN = auto()
    FAINT = auto()
    UNLIT = auto()
    DAZZLED = auto()
    MISSED = auto()


@dataclass(frozen=True)
class Loss:
    """The frames that were not tracked for one reason."""

    reason: Reason
    frames: int
    spans: list[tuple[int, int]]  # the first frame and the last, of each unbroken series


_ROW = np.dtype([("frame", np.int64), ("reason", np.uint8), ("instant", INSTANT)])
_UNSEEN = Reason.OUT_OF_VIEW, Reason.HIDDEN, Reason.FAINT, Reason.UNLIT, Reason.DAZZLED
_NO_INSTANT = np.zeros((), INSTANT)


class Untracked:
    """Adding a frame only notes its truth. The geometry is left until the run is over."""

    def __init__(self, source: Source) -> None:
        self._view, self._rows = source.spec.view, Table(_ROW)
        self._mask = source.setup.mask if source.setup else ()
        self._frame_faults = [each for each in source.spec.faults if each.kind in OF_FRAMES]

    def add(self, result: StepResult) -> None:
        step, frame, pose = result.step, result.step.frame, result.pose
        if frame is None or (pose and pose.status == "tracking"):
            return
        if step.faulted or any(fault.is_on(step.t_s) for fault in self._frame_faults):
            reason = Reason.FAULT
        elif pose is None:
            reason = Reason.NO_ANSWER
        else:
            reason = Reason.MISSED if frame.truth and self._view else Reason.NO_TRUTH
        instant = instant_of(frame.truth, self._view) if frame.truth and self._view else _NO_INSTANT
        self._rows.append(frame=frame.number, reason=reason, instant=instant)

    def losses(self) -> list[Loss]:
        reasons, instants = self._rows["reason"].copy(), self._rows["instant"]
        missed = np.flatnonzero(reasons == Reason.MISSED)
        for first in range(0, len(missed), FRAMES_AT_ONCE):
            rows = missed[first : first + FRAMES_AT_ONCE]
            reasons[rows] = self._unseen_or_missed(instants[rows])
        frames = {reason: self._rows["frame"][reasons == reason] for reason in Reason}
        return [Loss(why, len(each), _spans(each)) for why, each in frames.items() if len(each)]

    def _unseen_or_missed(self, instants: NDArray[Any]) -> NDArray[np.int64]:
        assert self._view
        tests = visibility(self._view, self._mask, instants)
        too_few = [passed.sum(axis=1) < LANDMARKS_NEEDED for passed in tests]
        return np.select(too_few, _UNSEEN, Reason.MISSED)


def _spans(frames: NDArray[np.int64]) -> list[tuple[int, int]]:
    ordered = np.unique(frames)
    series = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return [(int(each[0]), int(each[-1])) for each in series]
