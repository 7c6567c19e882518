"""A few frames of a run of unknown length, evenly spread, for its report."""

import cv2

from hil.formats.footage.frames import CameraFrame
from hil.loop.result import StepResult
from hil.report.annotate import annotate
from hil.sources.source import Source
from onboard.interface.messages import Configure, Pose

SHOWN = 6
WIDEST_PX = 960


class Gallery:
    def __init__(self, source: Source) -> None:
        self._kept: list[tuple[CameraFrame, Pose]] = []
        self._last: list[tuple[CameraFrame, Pose]] = []
        self._stride, self._seen = 1, 0

    def add(self, result: StepResult) -> None:
        frame, pose = result.step.frame, result.pose
        if not (frame and pose):
            return
        due = self._seen % self._stride == 0
        self._last = [] if due else [(frame, pose)]
        self._seen += 1
        if due:
            self._kept.append((frame, pose))
        if len(self._kept) > 4 * SHOWN:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def jpegs(self, setup: Configure) -> list[bytes]:
        kept = self._kept + self._last
        places = {round(k * (len(kept) - 1) / (SHOWN - 1)) for k in range(SHOWN if kept else 0)}
        return [_jpeg(*kept[place], setup) for place in sorted(places)]


def _jpeg(frame: CameraFrame, pose: Pose, setup: Configure) -> bytes:
    picture = annotate(frame.pixels, pose, setup)[..., ::-1]
    scale = min(WIDEST_PX / picture.shape[1], 1.0)
    small = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, 88])[1].tobytes()
