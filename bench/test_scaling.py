"""How the bench itself grows with cores, with the length of a run, and with the number of runs."""

import itertools
import statistics
import subprocess
import sys
import time

import pytest

from hil.loop.connection import LinkSettings
from hil.loop.run import Run
from hil.scenarios.file import load_scenario
from hil.sources.simulation import simulate

# The kernel's own figure for a child would include the memory of the pytest that forked it.
PEEWIT = """
import atexit, hil.cli, onboard.runtime.realtime as realtime
atexit.register(lambda: print(realtime.memory_bytes()[1]))
hil.cli.main()
"""


def measured(folder, *arguments):
    """A command's wall time, its own peak memory, and its report's size."""
    began_s = time.perf_counter()
    command = [sys.executable, "-c", PEEWIT, *arguments, f"--out={folder}"]
    peak_bytes = int(subprocess.run(command, capture_output=True).stdout.split()[-1])
    return time.perf_counter() - began_s, peak_bytes, (folder / "report.html").stat().st_size


@pytest.mark.benchmark(group="the bench itself")
def test_a_run_takes_little_longer_than_rendering_its_frames(benchmark, figures, tmp_path):
    scenario = load_scenario("separation")

    def span_s(items):
        times_s = [time.perf_counter() for _ in items]
        return times_s[-1] - times_s[0]

    def loop_and_rendering_s():
        with Run(simulate(scenario), LinkSettings("zmq")) as run:
            return span_s(run.results()), span_s(scenario.frames())

    heats = benchmark.pedantic(lambda: [loop_and_rendering_s() for _ in range(3)])
    loop_s, rendering_s = map(statistics.median, zip(*heats, strict=True))
    whole_s = measured(tmp_path, "run", "separation")[0]
    figures("separation over real time: rendering, link and flight software", 30 / loop_s, "×")
    figures("  the whole command, with start-up, files and report", 30 / whole_s, "×")
    assert figures("  the loop's time over that of rendering alone", loop_s / rendering_s, "×") < 3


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
    folders = (tmp_path / str(number) for number in itertools.count())

    def flying_s(workers):
        """The time of 20 runs, less that of starting the workers and writing the report."""
        command = "campaign", "separation", f"--workers={workers}"
        fixed_s = measured(next(folders), *command, "--runs=2", "--vary=duration_s=0.1")[0]
        return measured(next(folders), *command, "--runs=20")[0] - fixed_s

    heats = benchmark.pedantic(lambda: [(flying_s(1), flying_s(2)) for _ in range(3)])
    one_s, two_s = map(min, zip(*heats, strict=True))
    figures("a campaign in one process, over real time", 20 * 30 / one_s, "×")
    assert figures("  the throughput of two processes over one", one_s / two_s, "×") > 1.7
