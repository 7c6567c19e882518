"""A camera's frames made grey, beside OpenCV, and what a failing camera costs the control cycle."""

import time
from functools import partial

import cv2
import numpy as np
import pytest

from onboard.link.zeromq.ends import GroundEnd
from onboard.runtime.capture.device import Size
from onboard.runtime.capture.grey import ToGrey
from onboard.runtime.capture.pixel_formats import named
from tests.support.camera import DEVICE, Hardware, Mode
from tests.support.craft import Bus, streaming
from tests.support.flight_software import started

SIZE = Size(1280, 720)
CYCLE_S = 0.1


@pytest.mark.benchmark(group="capture")
@pytest.mark.parametrize(
    ("name", "conversion", "kind", "limit"),
    [
        ("YUYV", cv2.COLOR_YUV2GRAY_YUY2, "2u1", 1.0),
        ("SRGGB8", cv2.COLOR_BayerRGGB2GRAY, "u1", 3.0),
        ("SRGGB12", cv2.COLOR_BayerRGGB2GRAY, "u2", 3.0),
    ],
)
def test_to_grey(name, conversion, kind, limit, benchmark, race, figures, request):
    layout, stride = named(name), named(name).row_bytes(SIZE.width)
    data = np.random.default_rng(1).integers(0, 16, SIZE.height * stride, np.uint8)
    ours = partial(ToGrey(layout, SIZE, stride), data, np.ones(2 * data.size, np.uint8))
    picture = np.ndarray(SIZE[::-1], kind, data)
    theirs = partial(cv2.cvtColor, picture, conversion, cv2.cvtColor(picture, conversion))
    request.addfinalizer(partial(cv2.setNumThreads, cv2.getNumThreads()))
    cv2.setNumThreads(0)  # one core each
    benchmark(ours)
    medians = race({f: lambda f=f: (f, [()] * 20) for f in (ours, theirs)}, heats=10)
    ratio = medians[ours] / medians[theirs]
    assert figures(f"{SIZE} {name} to grey, over OpenCV's time", ratio, "×") < limit


@pytest.mark.benchmark(group="capture")
def test_control_cycles_while_the_camera_comes_and_goes(benchmark, figures, tmp_path):
    def round_trips_s(count):
        for _ in range(count):
            time.sleep(0.011)
            began_s = time.perf_counter()
            bus.cycle()
            yield time.perf_counter() - began_s

    def with_unplugs():
        times_s = []
        for _ in range(20):
            hardware.plug_in()
            with streaming(hardware, "MJPG"):
                bus.fly_until(["tracking"])
                times_s += round_trips_s(20)
            times_s += round_trips_s(10)
        return times_s

    hardware = Hardware(tmp_path, Mode("MJPG"))
    hardware.unplug()
    with (
        started(f"--capture={DEVICE}", env=hardware.environment) as (_, url),
        GroundEnd(url) as link,
    ):
        bus = Bus(link)
        bus.cycle()
        alone_s, troubled_s = np.median([*round_trips_s(300)]), benchmark.pedantic(with_unplugs)
    figures("control round trip through 20 unplugs: greatest", max(troubled_s) / CYCLE_S, "cycles")
    assert figures("  median, over that with no camera", np.median(troubled_s) / alone_s, "×") < 2.5
