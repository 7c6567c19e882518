"""The tracking step beside its peers, on the first four seconds of `separation`."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from bench.peers import WholeFrameOpenCV, WindowsThenOpenCV, WindowsThenPoseLib
from onboard import Tracker
from tests.scenes import scene

SEPARATION = scene(duration_s=4)
PEERS = {
    "windows, moments and OpenCV": WindowsThenOpenCV,
    "windows, moments and PoseLib": WindowsThenPoseLib,
    "whole frame, contours and solvePnP": WholeFrameOpenCV,
}


@pytest.fixture(scope="module")
def frames():
    return list(SEPARATION.frames())


def arriving(frames):
    """Each frame is copied into one buffer just before its step, as the link leaves it."""
    buffer = np.empty_like(frames[0][1])
    for truth, pixels in frames:
        buffer[:] = pixels
        yield buffer, truth.t_s


def peewit(frames, camera=SEPARATION.camera):
    tracker = Tracker(camera, SEPARATION.target, orbit=SEPARATION.flight.known_orbit)
    return tracker.step, arriving(frames)


def peer(kind, frames):
    return kind(SEPARATION.camera, SEPARATION.target, frames[0][0]).step, arriving(frames)


def time_steps(benchmark, step, cases, count):
    return benchmark.pedantic(step, setup=lambda: (next(cases), {}), rounds=count)


@pytest.mark.benchmark(group="tracking step")
@pytest.mark.parametrize("kind", PEERS.values(), ids=PEERS)
def test_peer(kind, frames, benchmark):
    step, cases = peer(kind, frames)
    time_steps(benchmark, step, cases, len(frames))
    assert step.__self__.position_m == pytest.approx(frames[-1][0].position_m, abs=0.01)


@pytest.mark.benchmark(group="tracking step")
def test_peewit(frames, benchmark, race, figures):
    last = time_steps(benchmark, *peewit(frames), len(frames))
    assert last.position_m == pytest.approx(frames[-1][0].position_m, abs=0.0005)
    contenders = {name: partial(peer, kind, frames) for name, kind in PEERS.items()}
    medians = race(contenders | {"peewit": partial(peewit, frames)}, heats=30)
    figures("tracking step, median", medians["peewit"] * 1e6, "µs")
    for name in PEERS:
        figures(f"  as fast as {name}", medians[name] / medians["peewit"], "×")


@pytest.mark.benchmark(group="tracking step")
def test_peewit_at_1920_by_1200(frames, benchmark, race, figures):
    small = SEPARATION.camera
    camera = replace(small, width=1920, height=1200, cx=small.cx + 640, cy=small.cy + 360)
    large = [(truth, np.pad(pixels, ((360, 360), (640, 640)), "edge")) for truth, pixels in frames]
    assert time_steps(benchmark, *peewit(large, camera), len(large)).status == "tracking"
    medians = race({"small": partial(peewit, frames), "large": partial(peewit, large, camera)}, 30)
    figures("time at 1920×1200 over that at 640×480", medians["large"] / medians["small"], "×")
