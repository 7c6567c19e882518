"""`--overlay`: the footage with the estimates drawn on it."""

from pathlib import Path

from hil.formats.footage.frames import CameraFrame
from hil.formats.footage.writer import VideoWriter
from hil.report.annotate import annotate
from onboard.interface.messages import Configure, Pose


class Overlay(VideoWriter):
    def __init__(self, path: Path, rate_hz: float, setup: Configure) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        super().__init__(path, rate_hz, crf=20, preset="veryfast")
        self._setup = setup

    def draw(self, frame: CameraFrame, pose: Pose) -> None:
        self.write(annotate(frame.pixels, pose, self._setup), frame.t_s)
