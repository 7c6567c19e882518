"""A run's annotated frames, as a video small enough to embed in its page."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace

import av
import cv2
import numpy as np
from av.video.stream import VideoStream
from numpy.typing import NDArray

from hil.report.annotate import annotate, unanswered
from hil.report.gallery import Still
from onboard.interface.messages import Configure

MOST_BYTES = 3_000_000  # which take 4 MB of the page
BYTES_PER_FRAME = 8_000  # the encoder's aim. Heavy noise takes more, even at the worst quality
LONGEST_S = 30.0  # a longer run is played faster
SLOWEST_HZ, FASTEST_HZ = 2, 30

_VP8_OPTIONS = {
    "deadline": "realtime",
    "cpu-used": "-16",  # the fastest, and fixed, so that the result does not depend on the load
    "static-thresh": "2000",  # a block in which only the noise changed is not coded again
    "qmin": "12",
    "g": "30",  # frames between keyframes, which bounds the cost of a seek
    "threads": "1",
}


@dataclass(frozen=True)
class Video:
    webm: bytes
    rate_hz: int
    stills: Sequence[Still]  # one for each of its frames


def video_of(stills: Sequence[Still], setup: Configure) -> Video:
    """Frames are left out, evenly, until it is within `MOST_BYTES`."""
    while True:
        rate_hz = playback_rate_hz(len(stills), stills[-1].t_s - stills[0].t_s)
        webm = _encoded(stills, setup, rate_hz)
        if len(webm) <= MOST_BYTES:
            return Video(webm, rate_hz, stills)
        count = int(0.9 * len(stills) * MOST_BYTES / len(webm))
        stills = [stills[place] for place in evenly_spread(count, len(stills))]


def playback_rate_hz(count: int, duration_s: float) -> int:
    """For `count` frames that span `duration_s` of a run. It is real time where that suits."""
    rate_hz = (count - 1) / min(duration_s, LONGEST_S) if duration_s > 0 else 0.0
    return min(max(round(rate_hz), SLOWEST_HZ), FASTEST_HZ)


def evenly_spread(most: int, count: int) -> list[int]:
    """Places among `count`, from the first to the last."""
    return np.linspace(0, count - 1, min(most, count)).round().astype(int).tolist()


def _encoded(stills: Sequence[Still], setup: Configure, rate_hz: int) -> bytes:
    file = io.BytesIO()
    with av.open(file, "w", "webm") as container:
        stream = container.add_stream("libvpx", rate_hz, _VP8_OPTIONS)
        assert isinstance(stream, VideoStream)
        stream.height, stream.width = (side + side % 2 for side in stills[0].pixels.shape)
        stream.bit_rate = 8 * BYTES_PER_FRAME * rate_hz
        for still in stills:
            planes = cv2.cvtColor(_picture(still, setup), cv2.COLOR_RGB2YUV_I420).view(np.uint8)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
        container.mux(stream.encode())
    return file.getvalue()


def _picture(still: Still, setup: Configure) -> NDArray[np.uint8]:
    """It has even sides, for the encoder, and the bench's time, which no fault has changed."""
    height, width = still.pixels.shape
    pixels = cv2.copyMakeBorder(still.pixels, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    if still.pose is None:
        return unanswered(pixels, still.frame, still.t_s)
    zoom = width / (setup.camera.width or width)
    return annotate(pixels, replace(still.pose, t_s=still.t_s), setup, zoom)
