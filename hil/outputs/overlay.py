"""`--overlay`: the footage with the estimates drawn on it."""

from pathlib import Path

from hil.inputs.footage.shots import Shot
from hil.outputs.annotate import annotate
from hil.outputs.video import VideoWriter
from onboard.link.messages import Configure, Pose


class Overlay(VideoWriter):
    def __init__(self, path: Path, rate_hz: float, setup: Configure) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        super().__init__(path, rate_hz, crf=20, preset="veryfast")
        self._setup = setup

    def draw(self, shot: Shot, pose: Pose) -> None:
        self.write(annotate(shot.pixels, pose, self._setup), shot.t_s)
