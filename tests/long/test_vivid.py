"""The V4L2 camera against a real kernel and its test driver. `make vivid` boots them."""

import fcntl
import os
import time
from pathlib import Path

import numpy as np
import pytest
import videodev2

from onboard.runtime.capture.device import Request, Size
from onboard.runtime.capture.pixel_formats import FORMATS
from onboard.runtime.capture.thread import Capture

pytestmark = pytest.mark.vivid

SINGLE, MULTIPLANAR = "/dev/video0", "/dev/video1"
LACKING = ("14", "0P", "12P", "11P", "JPEG")  # the ends of the names that vivid does not have
# Its picture: white, yellow, cyan, green, magenta, red, blue and black.
BARS = np.array([[1, 1, 0, 0, 1, 1, 0, 0], [1, 1, 1, 1, 0, 0, 0, 0], [1, 0, 1, 0, 1, 0, 1, 0]])
WEIGHTS = {"bayer": (0.25, 0.5, 0.25), "Y": (0.2126, 0.7152, 0.0722), "": (0.299, 0.587, 0.114)}
DISCONNECT, BUFFER_ERROR, QUEUE_ERROR = (0x00F0F000 + k for k in (65, 66, 70))


def frame_of(capture, such=lambda: True):
    for _ in range(6000):
        holds, captured = such(), capture.take()
        if holds and captured and captured.pixels is not None:
            return captured
        time.sleep(0.01)
    raise AssertionError(capture.state)


@pytest.mark.parametrize(
    "layout", [each for each in FORMATS if not each.name.endswith(LACKING)], ids=lambda f: f.name
)
def test_colour_bars_have_their_standard_brightness(layout):
    device = MULTIPLANAR if layout.name.endswith("M") else SINGLE
    with Capture(Request(device, layout.name, rate_hz=30, gain=100), print) as capture:
        capture.ask_for(Size(640, 360))
        bars = frame_of(capture).pixels[340, 40::80].astype(float)
        assert capture.state.mode == f"640×360 {layout.name} at 30 Hz, gain 100"
    is_grey = layout.name == "GREY" or layout.name.startswith("Y1")  # which it makes by BT.709
    weights = WEIGHTS["Y"] if is_grey else WEIGHTS.get(layout.kind, WEIGHTS[""])
    assert (bars - bars[-1]) / np.ptp(bars) == pytest.approx(weights @ BARS, abs=0.01)


def test_it_outlives_the_faults_that_the_driver_can_inject():
    def inject(control):
        descriptor = os.open(SINGLE, os.O_RDWR)
        fcntl.ioctl(descriptor, videodev2.VIDIOC_S_CTRL, videodev2.v4l2_control(control, 1))
        os.close(descriptor)

    descriptors = len([*Path("/proc/self/fd").iterdir()])
    with Capture(Request(SINGLE, rate_hz=15), print) as capture:
        capture.ask_for(Size(640, 360))
        stamps = [frame_of(capture).stamp]
        for control, counter, count in (
            (BUFFER_ERROR, "bad_frames", 1),
            (QUEUE_ERROR, "camera_faults", 1),
            (DISCONNECT, "camera_faults", 2),
        ):
            inject(control)
            frame_of(capture, lambda c=counter, n=count: capture.faults[c] == n)
            stamps.append(frame_of(capture).stamp)
    assert (np.diff(stamps, axis=0) > 0).all()
    assert len([*Path("/proc/self/fd").iterdir()]) == descriptors
