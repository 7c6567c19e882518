"""Frames in which the target is looked for and is not there, which take the longest."""

import time

import numpy as np
import pytest

from groundsim.scenes.relative_motion import Mounting
from onboard import Tracker
from tests.support.scenes import release, scene, target_of

GONE = {"release": release((0, 0, -5)), "duration_s": 2}
MANY = target_of(np.random.default_rng(0).uniform(-0.7, 0.7, (64, 3)))
SKIES = {
    "40 stars": scene(seen={"stars": 40}, **GONE),
    "40 stars, for 64 landmarks": scene(seen={"stars": 40}, target=MANY, **GONE),
    "1,000 stars": scene(seen={"stars": 1000}, **GONE),
    "cloud, for tips": scene(
        "tumble", target=scene("chibis-m").target, mounting=Mounting(-70), **GONE
    ),
}


@pytest.mark.benchmark(group="searching frame")
@pytest.mark.parametrize("name", SKIES)
def test_search(name, benchmark, figures, yardstick_s):
    sky = SKIES[name]
    frames, passes = [(pixels, truth.t_s) for truth, pixels in sky.frames()], []
    for _ in range(5):
        tracker, ends = Tracker(sky.camera, sky.target), [time.perf_counter()]
        for frame in frames:
            tracker.step(*frame)
            ends.append(time.perf_counter())
        passes.append(np.diff(ends))
    # Each pass does the same work, so a frame's least time is its own and not the machine's.
    slowest_s = np.min(passes, axis=0).max()
    figures(f"slowest search over the frame period, among {name}", slowest_s * sky.sensor.rate_hz)
    tracker, cases = Tracker(sky.camera, sky.target), iter(frames)
    last = benchmark.pedantic(tracker.step, setup=lambda: (next(cases), {}), rounds=len(frames))
    assert last.status == "searching"
    assert figures("  over whole-frame OpenCV", slowest_s / yardstick_s, "×") < 60
