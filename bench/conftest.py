"""Benchmarks give ratios measured in one run. The `figures` fixture collects them for the end."""

import time

import numpy as np
import pytest

_lines = []


@pytest.fixture
def figures(benchmark):
    """Records a named figure, in the terminal's summary and in `--benchmark-json`."""

    def record(name, value, unit=""):
        benchmark.extra_info[name] = value
        _lines.append(f"{name:<68}{value:>10.4g} {unit}")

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


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures")
    for line in _lines:
        terminalreporter.line(line)
