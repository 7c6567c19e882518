"""`--overlay`: the footage with the estimates drawn on it."""

from contextlib import AbstractContextManager
from pathlib import Path

from PIL import Image
from PIL.PngImagePlugin import PngInfo

from hil.formats.files.signature import WRITTEN_BY
from hil.formats.footage.frames import CameraFrame
from hil.formats.footage.writer import VideoWriter
from hil.report.annotate import annotate
from onboard.interface.messages import Configure, Pose


class Overlay(AbstractContextManager["Overlay"]):
    """A video, or for a name that ends in .png, a picture of the last frame."""

    def __init__(self, path: Path, rate_hz: float, setup: Configure) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path, self._setup, self._video = path, setup, None
        self._last: tuple[CameraFrame, Pose] | None = None
        if path.suffix.lower() != ".png":
            self._video = VideoWriter(path, rate_hz, crf=20, preset="veryfast")

    def __exit__(self, *_: object) -> None:
        if self._video:
            self._video.__exit__()
        elif self._last:
            (frame, pose), text = self._last, PngInfo()
            text.add_text("Comment", WRITTEN_BY)
            picture = Image.fromarray(annotate(frame.pixels, pose, self._setup))
            picture.save(self._path, "PNG", pnginfo=text)

    def draw(self, frame: CameraFrame, pose: Pose) -> None:
        self._last = frame, pose
        if self._video:
            self._video.write(annotate(frame.pixels, pose, self._setup), frame.t_s)
