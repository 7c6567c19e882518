"""How the bench itself grows with cores, with the length of a run, and with the number of runs."""

import statistics
import subprocess
import sys
import time

import pytest

from hil.inputs.scenario import load_scenario
from hil.loop.connection import Connection, Route
from hil.loop.trial import Trial
from hil.sources import simulate

# The kernel's own figure for a child would include the memory of the pytest that forked it.
PEEWIT = """
import atexit, hil.cli, onboard.board.realtime as board
atexit.register(lambda: print(board.memory_bytes()[1]))
hil.cli.main()
"""


def measured(folder, *arguments):
    """A command's wall time, its own peak memory, and its report's size."""
    began_s = time.perf_counter()
    command = [sys.executable, "-c", PEEWIT, *arguments, f"--out={folder}"]
    peak_bytes = int(subprocess.run(command, capture_output=True).stdout.split()[-1])
    return time.perf_counter() - began_s, peak_bytes, (folder / "report.html").stat().st_size


@pytest.mark.benchmark(group="the bench itself")
def test_separation_runs_ten_times_as_fast_as_real_time(benchmark, figures, tmp_path):
    def loop_s():
        trial = Trial(simulate(load_scenario("separation")), Route("zmq"))
        with Connection(trial.route) as connection:
            times_s = [time.perf_counter() for _ in trial.exchanges(connection)]
        return times_s[-1] - times_s[0]

    speed = 30 / benchmark.pedantic(lambda: statistics.median(loop_s() for _ in range(3)))
    whole_s = measured(tmp_path, "run", "separation")[0]
    figures("separation over real time: rendering, the link and the module", speed, "×")
    figures("  the whole command, with start-up, files and report", 30 / whole_s, "×")
    assert speed > 10


@pytest.mark.benchmark(group="the bench itself")
@pytest.mark.parametrize(
    ("command", "option", "small"),
    [
        (["run", "separation", "--set=release.velocity_m_s=[0,0,0.02]"], "--duration-s", 30),
        (["campaign", "separation", "--vary=duration_s=1", "--workers=1"], "--runs", 20),
    ],
    ids=["length", "runs"],
)
def test_ten_times_the_work_takes_little_more_memory(
    command, option, small, benchmark, figures, tmp_path
):
    def both():
        return [measured(tmp_path / str(n), *command, f"{option}={n}") for n in (small, 10 * small)]

    (short_s, short_bytes, _), (long_s, long_bytes, report_bytes) = benchmark.pedantic(both)
    figures(f"{command[0]} at ten times {option}={small}: time", long_s / short_s, "×")
    figures("  peak memory", long_bytes / short_bytes, "×")
    figures("  its report", report_bytes / 1e6, "MB")
    assert long_s / short_s < 12
    assert long_bytes / short_bytes < 1.5
    assert report_bytes < 5e6


@pytest.mark.benchmark(group="the bench itself")
def test_two_processes_have_most_of_twice_the_throughput(benchmark, figures, tmp_path):
    def both():
        command = "campaign", "separation", "--runs=40"
        return [measured(tmp_path / str(n), *command, f"--workers={n}")[0] for n in (1, 2)]

    one_s, two_s = benchmark.pedantic(both)
    figures("a campaign of 40 runs: two processes over one", one_s / two_s, "×")
    figures("  in one, over real time", 40 * 30 / one_s, "×")
    assert one_s / two_s > 1.7
