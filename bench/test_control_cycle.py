"""The control cycle beside the tracking step, and the closed loop against the wall clock."""

import subprocess
import sys
from functools import partial

import pytest

from bench.contenders import SEPARATION, peewit, time_steps
from tests.support.files import NO_DEADLINE_MS, summary_of
from tests.support.flights import recorded_flight


@pytest.mark.benchmark(group="control cycle")
@pytest.mark.parametrize("name", ["strips", "smear"])
def test_control_cycle(name, benchmark, race, figures):
    prepared, readings = recorded_flight(name)

    def flying():
        return prepared().step, zip(readings)

    time_steps(benchmark, *flying(), len(readings))
    tracking = partial(peewit, list(SEPARATION.frames()))
    medians = race({"control": flying, "tracking": tracking}, heats=15)
    share = medians["control"] / medians["tracking"]
    assert figures(f"{name}: control cycle over the tracking step", share, "×") < 1


@pytest.mark.benchmark(group="whole replay")
def test_strips_against_real_time(benchmark, figures, tmp_path):
    command = [sys.executable, "-m", "hil", "run", "strips", f"--out={tmp_path}"]
    command += [f"--deadline-ms={NO_DEADLINE_MS}"]
    benchmark.pedantic(subprocess.check_output, (command,), warmup_rounds=1)
    speed = summary_of(tmp_path)["frames"] * 0.1 / benchmark.stats.stats.max
    figures("strips, the whole command, as fast as real time", speed, "×")
    assert summary_of(tmp_path)["passed"]
