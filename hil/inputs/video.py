"""A video file as footage, with its own timestamps and its own depth."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, cast

import av
import numpy as np
from av.container import InputContainer
from av.video.stream import VideoStream
from numpy.typing import NDArray

from hil.inputs.footage import Footage, Shot
from hil.inputs.text import about
from onboard.link.errors import InputError, require


def open_video(path: Path, rate_hz: float | None = None) -> Footage:
    """`rate_hz`, if given, replaces the file's timestamps."""
    with about(path), _opened(path) as (_, stream):
        width, height, nominal = stream.width, stream.height, _nominal_rate(stream)
        require(width and height, "its video has no frames, or it is cut short")
        count = stream.frames or round((_duration_s(stream) or 0) * nominal) or None

    def shots() -> Iterator[Shot]:
        with about(path), _opened(path) as (container, stream):
            for frame, (t_s, picture) in enumerate(_timed(container, stream)):
                size = picture.width, picture.height
                require(size == (width, height), f"its size changes at frame {frame}")
                yield Shot(frame, frame / rate_hz if rate_hz else t_s, _grey(picture))

    return Footage(str(path), width, height, rate_hz or float(nominal), count, shots)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[InputContainer, VideoStream]]:
    require(path.stat().st_size or not path.is_file(), "the file is empty")
    try:
        # Given a name, FFmpeg would take one with a colon in it for a URL.
        with path.open("rb") as file, av.open(file, "r") as container:
            cover = av.stream.Disposition.attached_pic
            videos = [each for each in container.streams.video if not each.disposition & cover]
            require(videos and videos[0].codec_context, "it has no video that can be decoded")
            yield container, videos[0]
    except av.FFmpegError as error:
        reason = (error.strerror or "").lower()
        raise InputError(f"it is not a video, or is damaged or cut short ({reason})") from None


def _nominal_rate(stream: VideoStream) -> Fraction:
    return Fraction(stream.guessed_rate or stream.average_rate or 30)


def _duration_s(stream: VideoStream) -> float | None:
    """As the file's header gives it, which outlives a cut."""
    if stream.duration and stream.time_base and stream.frames:
        return float(stream.duration * stream.time_base)
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
    except (KeyError, ValueError):
        return None
    return 3600 * hours + 60 * minutes + seconds - float((stream.start_time or 0) * _tick(stream))


def _tick(stream: VideoStream) -> Fraction:
    return Fraction(stream.time_base or 0)


def _timed(container: InputContainer, stream: VideoStream) -> Iterator[tuple[float, av.VideoFrame]]:
    """Each picture with its time from the first, which must increase."""
    tick, period = _tick(stream), 1 / _nominal_rate(stream)
    first, last, steady, packets, count = None, -period, True, 0, 0
    for packet in container.demux(stream):
        packets += packet.size > 0
        require(not packet.is_corrupt, f"it is damaged or cut short after {count} frames")
        for picture in packet.decode():
            # AVI stores no presentation times, so a reordering codec's are those of decoding.
            stamp = picture.dts if container.format.name == "avi" else picture.pts
            first = stamp if first is None else first
            t = last + period if stamp is None or first is None else (stamp - first) * tick
            # Matroska rounds to the millisecond, which a filter would take for motion.
            steady = steady and abs(t - round(t / period) * period) <= min(tick, period / 10)
            t = round(t / period) * period if steady else t
            require(t > last, f"its timestamps do not increase at frame {count}")
            yield float(t), picture
            last, count = t, count + 1
    require(count, "its video has no frames, or it is cut short")
    duration = _duration_s(stream)
    whole = duration is None or last + 3 * max(period, last / count) >= duration
    require(whole or 0 < stream.frames <= packets, f"it is cut short after {count} frames")


def _grey(picture: av.VideoFrame) -> NDArray[Any]:
    layout = picture.format
    deep = layout.components[0].bits > 8
    if layout.name.startswith(("yuv", "gray")) and not layout.name.endswith(("be", "f32le")):
        plane = picture.planes[0]  # luma as it was stored, which no conversion has rounded
        rows = np.frombuffer(cast(bytes, plane), "<u2" if deep else np.uint8).reshape(
            picture.height, -1
        )
        return rows[:, : picture.width].copy()
    return np.ascontiguousarray(picture.to_ndarray(format="gray16le" if deep else "gray"))
