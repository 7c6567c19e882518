"""The tracker and its peers, ready to be timed on the first four seconds of `separation`."""

import numpy as np

from onboard import Tracker
from tests.support.scenes import scene

SEPARATION = scene(duration_s=4)


def arriving(frames):
    """Each frame is copied into one buffer just before its step, as the link leaves it."""
    buffer = np.empty_like(frames[0][1])
    for truth, pixels in frames:
        buffer[:] = pixels
        yield buffer, truth.t_s


def peewit(frames, camera=SEPARATION.camera):
    tracker = Tracker(camera, SEPARATION.target, orbit=SEPARATION.setup.orbit)
    return tracker.step, arriving(frames)


def peer(kind, frames):
    return kind(SEPARATION.camera, SEPARATION.target, frames[0][0]).step, arriving(frames)


def time_steps(benchmark, step, cases, count):
    return benchmark.pedantic(step, setup=lambda: (next(cases), {}), rounds=count)
