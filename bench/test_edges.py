"""Tracking from a mesh: beside ViSP's edge tracker, and as the mesh grows."""

import time
from functools import partial

import numpy as np
import pytest

from groundsim.edges.prepare import prepare
from onboard import Target, Tracker
from tests.support import meshes, visp
from tests.support.markerless import filmed, meshed, rough_pose, sunlit, told


def following(camera, target, frames, rate_hz):
    """The first frame, which is a search, is not timed."""
    tracker, buffer = Tracker(camera, target), np.empty_like(frames[0][0])
    tracker.step(frames[0][0], 0.0, pose=rough_pose(*frames[0][1:], np.random.default_rng(0), 0, 0))

    def arriving():
        for k, (pixels, *_) in enumerate(frames[1:], start=1):
            buffer[:] = pixels
            yield buffer, k / rate_hz

    return tracker.step, arriving()


@pytest.mark.benchmark(group="edges")
@pytest.mark.parametrize("name", ["castle", "cube"])
def test_a_followed_frame_beside_visp(name, benchmark, race, figures):
    """ViSP has the settings that come with each sequence, and times only its own tracking."""
    sequence, ours, theirs = getattr(visp, name)(), [], []
    frames = sequence.frames(visp.run_visp(sequence))[:180]
    ready = partial(following, sequence.camera, told(sequence.surface), frames, visp.RATE_HZ)
    for _ in range(5):
        theirs.append(np.median(visp.run_visp(sequence)[1:180, 6]))
        ours.append(race({"peewit": ready}, heats=2)["peewit"])
    step, cases = ready()
    began_s, count = time.perf_counter(), sum(1 for each in cases if step(*each))
    mean_s, (step, cases) = (time.perf_counter() - began_s) / count, ready()
    last = benchmark.pedantic(step, setup=lambda: (next(cases), {}), rounds=len(frames) - 1)
    assert last.status == "tracking"
    figures(f"{name}: a frame followed by its edges, median", 1e6 * np.median(ours), "µs")
    figures("  the mean, with its checks for a better fit, over ViSP's", mean_s / np.median(theirs))
    assert figures("  as fast as ViSP's edge tracker", np.median(theirs) / np.median(ours), "×") > 5


@pytest.mark.benchmark(group="edges")
def test_ten_times_the_triangles(benchmark, race, figures):
    shown, contenders = sunlit(1, duration_s=4), {}
    frames = filmed(shown)
    for sections in (284, 3125):
        surface, began_s = meshes.surface_of(meshes.servicer(sections)), time.perf_counter()
        target = Target((), edges=prepare(surface))
        figures(f"preparing {len(surface):,} triangles", time.perf_counter() - began_s, "s")
        assert figures("  the model", len(target.edges.data) / 1e6, "MB") < 4
        contenders[len(surface)] = partial(following, shown.camera, target, frames, 10)
    step, cases = contenders[len(surface)]()
    last = benchmark.pedantic(step, setup=lambda: (next(cases), {}), rounds=len(frames) - 1)
    assert last.status == "tracking"
    few, many = race(contenders, heats=20).values()
    assert (
        figures("a followed frame with ten times the triangles, over that", many / few, "×") < 1.15
    )


@pytest.mark.benchmark(group="edges")
@pytest.mark.parametrize("rate_hz", [10, 30])
def test_the_slowest_search(rate_hz, benchmark, figures, yardstick_s):
    """It is found, and then sought in frames of another craft."""
    sensor, other = {"rate_hz": rate_hz}, meshed(meshes.surface_of(meshes.chibis_m()))
    shown = sunlit(1, sensor=sensor)
    frames = [
        pixels for pixels, *_ in filmed(shown) + filmed(sunlit(2, sensor=sensor, target=other))
    ]

    def times():
        tracker, ends = Tracker(shown.camera, shown.setup.target), [time.perf_counter()]
        for k, pixels in enumerate(frames):
            tracker.step(pixels, k / rate_hz)
            ends.append(time.perf_counter())
        return np.diff(ends)

    # Each pass does the same work, so a frame's least time is its own and not the machine's.
    slowest_s = np.min([benchmark.pedantic(times), times(), times()], axis=0).max()
    figures(f"slowest search by edges at {rate_hz} Hz, over the frame period", slowest_s * rate_hz)
    at_30_hz = slowest_s * rate_hz / 30  # since its budget is a share of the period
    assert figures("  scaled to 30 Hz, over whole-frame OpenCV", at_30_hz / yardstick_s, "×") < 90
