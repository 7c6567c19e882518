"""The tracking step beside its peers, on the first four seconds of `separation`."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from bench.contenders import SEPARATION, arriving, peer, peewit, time_steps
from bench.peers import WholeFrameOpenCV, WindowsThenOpenCV, WindowsThenPoseLib
from onboard import Tracker
from tests.support.painting import board
from tests.support.scenes import release, scene, target_of

PEERS = {
    "windows, moments and OpenCV": WindowsThenOpenCV,
    "windows, moments and PoseLib": WindowsThenPoseLib,
    "whole frame, contours and solvePnP": WholeFrameOpenCV,
}
LEAST_SPEED_UP = {WindowsThenOpenCV: 9, WindowsThenPoseLib: 4, WholeFrameOpenCV: 16}


@pytest.fixture(scope="module")
def frames():
    return list(SEPARATION.frames())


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
    for name, kind in PEERS.items():
        speed_up = figures(f"  as fast as {name}", medians[name] / medians["peewit"], "×")
        assert speed_up > LEAST_SPEED_UP[kind]


@pytest.mark.benchmark(group="tracking step")
def test_peewit_at_1920_by_1200(frames, benchmark, race, figures):
    small = SEPARATION.camera
    camera = replace(small, width=1920, height=1200, cx=small.cx + 640, cy=small.cy + 360)
    large = [(truth, np.pad(pixels, ((360, 360), (640, 640)), "edge")) for truth, pixels in frames]
    assert time_steps(benchmark, *peewit(large, camera), len(large)).status == "tracking"
    medians = race({"small": partial(peewit, frames), "large": partial(peewit, large, camera)}, 30)
    growth = medians["large"] / medians["small"]
    assert figures("time at 1920×1200 over that at 640×480", growth, "×") < 2.5  # pixels: 7.5×


def following_a_board(side):
    points = board(side, side + 1 - side // 16, 0.05, staggered=True)
    target = target_of(points, 0.012, None, normal=(0, 0, -1))
    start = release((0, 0, 3.2), (15, 20, 5), (2, -3, 4))
    shown = scene(target=target, release=start, duration_s=1)
    frames = list(shown.frames())

    def prepare():
        tracker, cases = Tracker(shown.camera, target), arriving(frames)
        found = [tracker.step(*next(cases)) for _ in range(10)][-1]
        assert len(found.landmarks) == len(points)
        return tracker.step, cases

    return len(points), prepare


@pytest.mark.benchmark(group="tracking step")
def test_peewit_with_256_landmarks(benchmark, race, figures):
    boards = dict(map(following_a_board, (4, 16)))
    assert time_steps(benchmark, *boards[256](), 20).status == "tracking"
    medians = race(boards, 5)
    growth = (medians[256] / 256) / (medians[20] / 20)
    assert figures("time for each of 256 landmarks, over that for each of 20", growth, "×") < 3.5
