"""A video file as footage, with its own timestamps and its own depth."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from av.video.stream import VideoStream
from numpy.typing import NDArray

from hil.console import notice
from hil.formats.files import limits
from hil.formats.files.reading import about
from hil.formats.footage.curves import from_code, usable
from hil.formats.footage.fields import Scan, evident_scan, fields
from hil.formats.footage.frames import CameraFrame, Footage
from hil.formats.footage.luma import luma
from hil.formats.footage.timestamps import duration_s, nominal_rate, timed
from hil.formats.footage.turn import Turn, from_display_matrix
from onboard.interface.camera import MAX_SIDE_PX, Transfer
from onboard.interface.errors import InputError, require

_SAMPLE_FRAMES, _SAMPLE_PIXELS = 9, 20_000_000  # the most looked at to tell the fields' order
_MAX_PIXELS = str((MAX_SIDE_PX + 64) ** 2)  # a decoder pads its rows
# A playlist could otherwise name any other file, or a URL.
_OPTIONS = {"protocol_whitelist": "none", "max_pixels": _MAX_PIXELS}


def open_video(
    path: Path, rate_hz: float | None = None, transfer: Transfer | None = None, bayer: bool = False
) -> Footage:
    """Turned as a player shows it, and with a frame for each field if it is interlaced.

    `rate_hz`, if given, is that of whole frames, and replaces the file's timestamps. `transfer`
    replaces its tag.
    """
    with about(path), _opened(path) as (container, stream):
        times, pictures = _sample(timed(path, container, stream))
        first = pictures[0]
        width, height, nominal = first.width, first.height, float(nominal_rate(stream))
        limits.check_sides(width, height)
        aspect = float(stream.sample_aspect_ratio or 1)
        transfer = transfer or usable(from_code(stream.codec_context.color_trc), path)
        grey = partial(luma, full_range=transfer in ("srgb", "bt709"), bayer=bayer)
        turn, scan = _turn(first), _scan(first, map(grey, pictures), path)
        _advise_of_views(first, path)
        each = 1 if scan == "progressive" else 2
        if each == 2 and len(times) > 1 and np.diff(times).min() * nominal > 1.5:
            nominal /= 2  # some files state the rate of their fields
        count = stream.frames or round((duration_s(stream) or 0) * nominal)
    frames_hz = each * (rate_hz or nominal)

    def frames() -> Iterator[CameraFrame]:
        with about(path), _opened(path) as (container, stream):
            for number, (t_s, picture) in enumerate(timed(path, container, stream)):
                size = picture.width, picture.height
                require(size == (width, height), f"its size changes at frame {number}")
                start_s = number / rate_hz if rate_hz else t_s
                for field, pixels in enumerate(fields(grey(picture), scan)):
                    yield CameraFrame(each * number + field, start_s + field / frames_hz, pixels)

    stored = Footage(str(path), width, height, frames_hz, each * count or None, frames, aspect)
    return replace(stored, transfer=transfer).turned(turn)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[InputContainer, VideoStream]]:
    require(path.stat().st_size or not path.is_file(), "the file is empty")
    try:
        # Given a name, FFmpeg would take one with a colon in it for a URL.
        with (
            path.open("rb") as file,
            av.open(file, "r", options=_OPTIONS, metadata_errors="replace") as container,
        ):
            yield container, _main_stream(container)
    except av.FFmpegError as error:
        reason = (error.strerror or "").lower()
        raise InputError(f"it is not a video, or is damaged or cut short ({reason})") from None


def _main_stream(container: InputContainer) -> VideoStream:
    """Not a cover picture, whether it is marked as one or is merely a stream of one frame."""
    require(container.format.name != "tty", "it is text, and not a video")
    cover = av.stream.Disposition.attached_pic
    videos = [s for s in container.streams.video if s.codec_context and not s.disposition & cover]
    require(videos, "it has no video that can be decoded")
    stream = next((each for each in videos if not _is_still(each)), videos[0])
    limits.check_sides(stream.width, stream.height)
    require(
        stream.width and stream.height,
        f"its video is cut short, or over the limit of {MAX_SIDE_PX} px a side",
    )
    stream.codec_context.options = {"max_pixels": _MAX_PIXELS}
    return stream


def _is_still(stream: VideoStream) -> bool:
    if stream.frames:
        return stream.frames == 1
    length_s = duration_s(stream)
    return length_s is not None and length_s * nominal_rate(stream) < 1.5


def _turn(picture: av.VideoFrame) -> Turn:
    matrix = picture.side_data.get("DISPLAYMATRIX")
    return from_display_matrix(bytes(matrix)) if matrix else Turn()


def _advise_of_views(picture: av.VideoFrame, path: Path) -> None:
    stereo = picture.side_data.get("STEREO3D")  # it begins with its kind, which is 0 for one view
    if (stereo and any(bytes(stereo)[:4])) or picture.side_data.get("SPHERICAL"):
        notice(
            f"{path} is marked as stereo or 360° video, but its frames are taken whole, as one "
            "camera's. If they are not, export a single view."
        )


def _sample(
    frames: Iterator[tuple[float, av.VideoFrame]],
) -> tuple[list[float], list[av.VideoFrame]]:
    """The first few frames, short of any fault, which is told when its turn comes."""
    t_s, first = next(frames)
    times, pictures = [t_s], [first]
    count = min(_SAMPLE_FRAMES, _SAMPLE_PIXELS // (first.width * first.height))
    with suppress(InputError):
        for t_s, picture in islice(frames, max(count - 1, 0)):
            if (picture.width, picture.height) == (first.width, first.height):
                times.append(t_s)
                pictures.append(picture)
    return times, pictures


def _scan(first: av.VideoFrame, sample: Iterable[NDArray[Any]], path: Path) -> Scan:
    marked = _marked_scan(first)
    scan = evident_scan(sample) or marked
    if scan != marked:
        notice(f"{path} is marked {marked}, but its motion shows that it is {scan}.")
    if scan != "progressive":
        notice(f"{path} is interlaced, so each of its fields counts as a frame.")
    return scan


def _marked_scan(picture: av.VideoFrame) -> Scan:
    """PyAV does not show a picture's own field order, but a filter can select by it."""
    if not picture.interlaced_frame:
        return "progressive"
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=picture.width,
        height=picture.height,
        format=picture.format,
        time_base=picture.time_base,
    )
    chosen = graph.add("select", "eq(interlace_type,TOPFIRST)")
    graph.link_nodes(source, chosen, graph.add("buffersink")).configure()
    graph.push(picture)
    try:
        graph.pull()
    except BlockingIOError:
        return "bottom field first"
    return "top field first"
