"""A frame's whole cycle, in a process that it wakes: received, decoded, tracked and encoded.

Each program times itself, from the message's arrival until its answer is ready. The link's own time
is the same for all, and `test_round_trip.py` measures it.
"""

import json
import shlex
import sys

import numpy as np
import pytest

from bench.released import released_module
from hil.loop.connection import LinkSettings
from hil.loop.run import Run
from hil.scenarios.file import load_scenario
from hil.sources.simulation import simulate

SEPARATION = load_scenario("separation", duration_s=10)
HEATS = 5


def cycles_us(command):
    """Frames are rendered between the cycles, as in any run, so each cycle's caches are cold."""
    link = LinkSettings(software=shlex.join(map(str, command)))
    with Run(simulate(SEPARATION), link) as run:
        results = list(run.results())
    last = results[-1]
    assert last.pose.position_m == pytest.approx(last.step.frame.truth.position_m, abs=0.02)
    return [1e-3 * timing.processing_ns for result in results for timing in result.timings]


@pytest.mark.benchmark(group="whole cycle")
def test_the_whole_cycle(benchmark, figures):
    start, options = next(SEPARATION.truths()), ["--link={link}", "--no-realtime"]
    pose = json.dumps([*start.position_m, *start.quaternion])
    programs = {
        "peewit": [sys.executable, "-m", "onboard", *options],
        "released": [*released_module(), *options],
        "peer": [sys.executable, "-m", "bench.peer_module", pose, "{link}"],
    }
    times_us = {name: [] for name in programs}

    def heat():
        for name, command in programs.items():
            times_us[name] += cycles_us(command)

    benchmark.pedantic(heat, rounds=HEATS)
    ours, released, peer = map(np.median, times_us.values())
    figures("whole cycle on separation, median", ours, "µs")
    share = figures("  over that of the first release", ours / released, "×")
    speed_up = figures("  as fast as windows and PoseLib behind the same link", peer / ours, "×")
    assert share < 1 / 3
    assert speed_up > 2.5
