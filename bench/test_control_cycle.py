"""The control cycle beside the tracking step, and the closed loop against the wall clock."""

import subprocess
import sys
from functools import partial

import pytest

from bench.test_tracking_step import SEPARATION, peewit, time_steps
from tests.files import summary_of
from tests.flights import recorded_flight


@pytest.mark.benchmark(group="control cycle")
@pytest.mark.parametrize("name", ["strips", "smear"])
def test_control_cycle(name, benchmark, race, figures):
    prepared, readings = recorded_flight(name)

    def flying():
        return prepared().step, zip(readings)

    time_steps(benchmark, *flying(), len(readings))
    tracking = partial(peewit, list(SEPARATION.frames()))
    medians = race({"control": flying, "tracking": tracking}, heats=15)
    figures(
        f"{name}: control cycle over the tracking step",
        medians["control"] / medians["tracking"],
        "×",
    )


@pytest.mark.benchmark(group="whole replay")
def test_strips_against_real_time(benchmark, figures, tmp_path):
    command = [sys.executable, "-m", "hil", "run", "strips", f"--out={tmp_path}"]
    benchmark.pedantic(subprocess.check_output, (command,), warmup_rounds=1)
    flown_s = summary_of(tmp_path)["frames"] * 0.1
    figures(
        "strips, the whole command, as fast as real time", flown_s / benchmark.stats.stats.max, "×"
    )
