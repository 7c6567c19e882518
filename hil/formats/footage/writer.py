"""Writing video files."""

from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

import av
import numpy as np
from av.video.reformatter import ColorRange
from av.video.stream import VideoStream
from numpy.typing import NDArray

from hil.formats.files.signature import WRITTEN_BY
from hil.formats.footage.curves import CODES
from onboard.interface.camera import Transfer
from onboard.interface.errors import InputError

_FORMATS = {".mp4": "mp4", ".mkv": "matroska", ".mov": "mov", ".avi": "avi"}
# With threads, or with its AVX-512 routines, x264 makes different files of the same frames.
_REPEATABLE = {"threads": "1", "x264-params": "cpu-independent=1"}


class VideoWriter:
    """H.264 at a given `crf`, or lossless FFV1 with none. Frames are grey, or 8-bit RGB."""

    def __init__(
        self,
        path: Path,
        rate_hz: float,
        crf: int | None,
        preset: str = "medium",
        transfer: Transfer | None = None,
    ) -> None:
        if path.suffix.lower() not in _FORMATS:
            raise InputError(f"{path}: a video's name must end in one of {', '.join(_FORMATS)}")
        self._transfer = transfer
        self._rate = Fraction(rate_hz).limit_denominator(1001)
        self._options = None if crf is None else {"crf": str(crf), "preset": preset} | _REPEATABLE
        self._exit = ExitStack()
        file = self._exit.enter_context(path.open("wb"))
        self._container = self._exit.enter_context(
            av.open(file, "w", _FORMATS[path.suffix.lower()])
        )
        self._container.metadata["comment"] = WRITTEN_BY
        self._stream: VideoStream | None = None
        self._first_s, self._last_tick = 0.0, -1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._exit:
            if self._stream is not None:
                self._container.mux(self._stream.encode())

    def write(self, pixels: NDArray[Any], t_s: float) -> None:
        if self._options and (pixels.shape[0] % 2 or pixels.shape[1] % 2):  # H.264 needs even sides
            odd = [(0, side % 2) for side in pixels.shape[:2]] + [(0, 0)] * (pixels.ndim - 2)
            pixels = np.pad(pixels, odd, "edge")
        layout = "rgb24" if pixels.ndim == 3 else "gray" if pixels.itemsize == 1 else "gray16le"
        picture = av.VideoFrame.from_ndarray(pixels, layout)
        if self._stream is None:
            self._stream, self._first_s = self._add_stream(picture), t_s
        self._last_tick = max(round((t_s - self._first_s) * self._rate), self._last_tick + 1)
        picture.pts, picture.time_base = self._last_tick, 1 / self._rate
        self._container.mux(self._stream.encode(picture))

    def _add_stream(self, first: av.VideoFrame) -> VideoStream:
        codec = "libx264" if self._options else "ffv1"
        stream = self._container.add_stream(codec, self._rate, self._options)
        assert isinstance(stream, VideoStream)
        stream.width, stream.height = first.width, first.height
        stream.pix_fmt = "yuv420p" if self._options else first.format.name
        if self._transfer:
            stream.codec_context.color_trc = CODES[self._transfer]
            stream.codec_context.color_range = ColorRange.MPEG if self._options else ColorRange.JPEG
        return stream
