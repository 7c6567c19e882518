"""Benchmarks assert ratios of times that were measured in one run, and never a time itself.

docs/figures.md gives the ratios that are usual. Each limit here leaves room for noise.
"""

import time
from functools import partial

import numpy as np
import pytest

from bench.contenders import SEPARATION, peer
from bench.peers import WholeFrameOpenCV

_lines = []


@pytest.fixture
def figures(benchmark):
    """Records a figure in the terminal's summary and in `--benchmark-json`, and returns it."""

    def record(name, value, unit=""):
        benchmark.extra_info[name] = value
        _lines.append(f"{name:<68}{value:>10.4g} {unit}")
        return value

    return record


@pytest.fixture
def race():
    """Median seconds for each call, the contenders taking turns so that all meet the same noise.

    A contender is a function that returns the call to time and the arguments of each call.
    """

    def run(contenders, heats):
        times = {name: [] for name in contenders}
        for _ in range(heats):
            for name, prepare in contenders.items():
                call, cases = prepare()
                for arguments in cases:
                    start = time.perf_counter_ns()
                    call(*arguments)
                    times[name].append(time.perf_counter_ns() - start)
        return {name: float(np.median(each)) * 1e-9 for name, each in times.items()}

    return run


@pytest.fixture
def yardstick_s(race):
    """This machine's speed just now: the time of one `separation` frame by whole-frame OpenCV."""
    frames = list(SEPARATION.frames())
    return race({"peer": partial(peer, WholeFrameOpenCV, frames)}, heats=5)["peer"]


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures")
    for line in _lines:
        terminalreporter.line(line)
