"""A video stream's pictures with their times, and whether they are all there."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain, pairwise, takewhile
from pathlib import Path

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from hil.formats.footage.truncation import ends_early
from onboard.interface.errors import InputError, require


def nominal_rate(stream: VideoStream) -> Fraction:
    return Fraction(stream.guessed_rate or stream.average_rate or 30)


def duration_s(stream: VideoStream) -> float | None:
    """As the file's header gives it, which outlives a cut."""
    if stream.duration and stream.time_base and stream.frames:
        return float(stream.duration * stream.time_base)
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
    except (KeyError, ValueError):
        return None
    return 3600 * hours + 60 * minutes + seconds - float((stream.start_time or 0) * _tick(stream))


def timed(
    path: Path, container: InputContainer, stream: VideoStream
) -> Iterator[tuple[float, av.VideoFrame]]:
    """Each picture with its time from the first. A cut is an error, once all before it are out."""
    tick, period = _tick(stream), 1 / nominal_rate(stream)
    first, last, steady, count = None, -period, True, 0
    cut = path.is_file() and ends_early(path, container.format.name)
    decoder = _Decoder(container, stream, cut)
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
    slack = 1.5 * period if cut else 3 * max(period, last / count)  # a cut may cost only the index
    whole = not cut if duration is None else last + slack >= duration
    if decoder.failed or not (whole or 0 < stream.frames <= decoder.packets):
        raise InputError(
            f"it is damaged or cut short after {count} frames; to stop before that, "
            f"add --end {float(last - period / 4):.3f}"
        )


def _tick(stream: VideoStream) -> Fraction:
    return Fraction(stream.time_base or 0)


class _Decoder:
    """Gives the pictures up to the first damaged one, which would show the target where it was."""

    def __init__(self, container: InputContainer, stream: VideoStream, cut: bool) -> None:
        self._container, self._stream = container, stream
        self._last_is_partial = cut and not container.format.name.startswith("matroska")
        self.packets, self.failed = 0, False

    def pictures(self) -> Iterator[av.VideoFrame]:
        """A captured stream may start anywhere, so faults before its first picture do not count."""
        started = False
        for picture in self._attempts():
            if picture and not picture.is_corrupt:
                started = True
                yield picture
            elif started:
                self.failed = True
                if not picture:  # those held back for reordering are whole
                    with suppress(av.FFmpegError):
                        yield from takewhile(lambda p: not p.is_corrupt, self._stream.decode(None))
                return

    def _attempts(self) -> Iterator[av.VideoFrame | None]:
        """None stands for a packet that is damaged."""
        try:
            for packet, following in pairwise(chain(self._container.demux(self._stream), [None])):
                assert packet is not None
                is_last = following is None or not following.size
                if packet.is_corrupt or (is_last and self._last_is_partial):
                    yield None
                    continue
                self.packets += packet.size > 0
                try:
                    yield from packet.decode()
                except av.FFmpegError:
                    yield None
        except av.FFmpegError:
            yield None
