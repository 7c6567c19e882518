"""Tracking from windows, against the same tracker given whole frames."""

from dataclasses import replace

import numpy as np
import pytest

from groundsim.camera.windows import read_out
from onboard import RoughPose
from onboard.runtime.cycle import tracker_for
from onboard.vision.readout.canvas import enlarge
from tests.support.markerless import sunlit
from tests.support.scenes import scene, swept


def read(tracker, pixels, t_s, pose=None):
    """The estimate, and the samples that each request took."""
    tracker.begin(t_s, pixels.itemsize == 2, (), None)
    if pose:
        tracker.place(pose)
    reading, samples, sizes = tracker.read(), None, []
    while True:
        try:
            samples = read_out(pixels, *reading.send(samples))
        except StopIteration:
            return tracker.estimate(), sizes
        sizes.append(samples.size)


@pytest.mark.parametrize(("name", "bits"), [("separation", 8), ("tumble", 12), ("chibis-m", 8)])
def test_the_planned_windows_hold_every_pixel_that_is_looked_at(name, bits):
    scenario = scene(name, duration_s=1, sensor={"bits": bits, "h264_crf": None})
    setup, rng = replace(scenario.setup, windows=True), np.random.default_rng(1)
    clean, littered, locked = tracker_for(setup), tracker_for(setup), 0
    for truth, pixels in scenario.frames():
        for canvas in littered._canvases.values():
            canvas[:] = rng.integers(0, 256, canvas.shape)
        (one, sizes), (other, _) = read(clean, pixels, truth.t_s), read(littered, pixels, truth.t_s)
        assert one._bytes == other._bytes
        locked += one.status == "tracking" and len(sizes) == 1
    assert locked > 24
    assert one.position_m == pytest.approx(truth.position_m, abs=0.005)


@pytest.mark.parametrize("across_px", [200, 100], ids=["trusted", "long in doubt"])
def test_a_mesh_is_tracked_from_its_window_as_from_whole_frames(across_px):
    shown, rng = sunlit(2, across_px=across_px, duration_s=4), np.random.default_rng(1)
    windowed, whole = tracker_for(replace(shown.setup, windows=True)), tracker_for(shown.setup)
    start, requests = RoughPose(shown.release.position_m, shown.release.quaternion), []
    for truth, pixels in shown.frames():
        windowed._canvases[8][:] = rng.integers(0, 256, pixels.shape)
        one, sizes = read(windowed, pixels, truth.t_s, start)
        other, start = whole.step(pixels, truth.t_s, pose=start), None
        assert (one.status, one._bytes) == ("tracking", other._bytes)
        requests.append(sum(sizes))
    assert np.median(requests) < pixels.size / 2


def test_windows_follow_a_rolling_shutter_as_whole_frames_do():
    scenario = scene(sensor={"readout_ms": 30}, **swept(duration_s=0.7))
    told = replace(scenario.setup, orbit=None)
    windowed, whole, errors_m = tracker_for(replace(told, windows=True)), tracker_for(told), []
    for truth, pixels in scenario.frames():
        (estimate, sizes), other = read(windowed, pixels, truth.t_s), whole.step(pixels, truth.t_s)
        errors_m.append([each.position_m - truth.position_m for each in (estimate, other)])
    from_windows, from_frames = np.linalg.norm(errors_m[10:], axis=(0, 2))
    assert len(sizes) == 1
    assert from_windows < 1.2 * from_frames


def test_a_search_reads_the_frame_binned_and_now_and_then_whole():
    tracker, blank = (
        tracker_for(replace(scene().setup, windows=True)),
        np.zeros((480, 640), np.uint8),
    )
    sizes = [read(tracker, blank, k / 30)[1] for k in range(9)]
    assert sizes == [[160 * 120]] * 7 + [[640 * 480], [160 * 120]]


def test_enlarging_keeps_a_ramp_where_it_was():
    ramp = np.add.outer(2 * np.arange(40), 3 * np.arange(48)).astype(np.uint16) * 10
    canvas = np.zeros_like(ramp)
    enlarge(canvas, read_out(ramp, [(0, 0, 48, 40)], 4).reshape(10, 12), 4)
    assert (canvas == ramp)[2:-2, 2:-2].all()
