"""A video stream's pictures with their times, and whether they are all there."""

from collections.abc import Iterator
from fractions import Fraction

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from onboard.link.errors import InputError, require


def nominal_rate(stream: VideoStream) -> Fraction:
    """Of whole frames. FFmpeg's guess is that of the fields, if each has a packet to itself."""
    guessed, average = stream.guessed_rate, stream.average_rate
    of_fields = guessed and average and guessed == 2 * average
    return Fraction((average if of_fields else guessed) or average or 30)


def duration_s(stream: VideoStream) -> float | None:
    """As the file's header gives it, which outlives a cut."""
    if stream.duration and stream.time_base and stream.frames:
        return float(stream.duration * stream.time_base)
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
    except (KeyError, ValueError):
        return None
    return 3600 * hours + 60 * minutes + seconds - float((stream.start_time or 0) * _tick(stream))


def timed(container: InputContainer, stream: VideoStream) -> Iterator[tuple[float, av.VideoFrame]]:
    """Each picture with its time from the first. A cut is an error, once all before it are out."""
    tick, period = _tick(stream), 1 / nominal_rate(stream)
    first, last, steady, count = None, -period, True, 0
    decoder = _Decoder(container, stream)
    for picture in decoder.pictures():
        # AVI stores no presentation times, so a reordering codec's are those of decoding.
        stamp = picture.dts if container.format.name == "avi" else picture.pts
        first = stamp if first is None else first
        t = last + period if stamp is None or first is None else (stamp - first) * tick
        # Matroska rounds to the millisecond, which a filter would take for motion.
        steady = steady and abs(t - round(t / period) * period) <= min(tick, period / 10)
        t = round(t / period) * period if steady else t
        require(t > last, f"its timestamps do not increase at frame {count}; cut it there")
        yield float(t), picture
        last, count = t, count + 1
    require(count, "its video has no frames, or it is cut short")
    duration = duration_s(stream)
    whole = duration is None or last + 3 * max(period, last / count) >= duration
    if decoder.failed or not (whole or 0 < stream.frames <= decoder.packets):
        raise InputError(
            f"it is damaged or cut short after {count} frames; to stop before that, "
            f"add --end {float(last - period / 4):.3f}"
        )


def _tick(stream: VideoStream) -> Fraction:
    return Fraction(stream.time_base or 0)


class _Decoder:
    def __init__(self, container: InputContainer, stream: VideoStream) -> None:
        self._container, self._stream = container, stream
        self.packets, self.failed = 0, False

    def pictures(self) -> Iterator[av.VideoFrame]:
        """Up to the first that is damaged, which would show the target where it was before."""
        for picture in self._all():
            if picture.is_corrupt:
                self.failed = True
                return
            yield picture

    def _all(self) -> Iterator[av.VideoFrame]:
        try:
            for packet in self._container.demux(self._stream):
                self.packets += packet.size > 0
                if packet.is_corrupt:
                    break
                yield from packet.decode()
            else:
                return
        except av.FFmpegError:
            if self.packets <= 1:
                raise
        self.failed = True
        yield from self._stream.decode(None)  # those held back for reordering
