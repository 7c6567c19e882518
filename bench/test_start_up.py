"""How long the flight process takes to be of use: the first time, later, and after a kill."""

import itertools
import os
import subprocess
import sys
import time
import timeit
from dataclasses import replace

import pytest

from groundsim.scenes.world import World
from hil.sources.injector import Injector
from hil.sources.simulation import closed_loop
from onboard.interface.messages import Configure
from tests.support.flight_software import children_of, peak_bytes_of, session_with
from tests.support.flights import mission, program
from tests.support.scenes import scene


def libraries_s():
    """How long Python takes to start and load the libraries that the flight process needs."""
    command = [sys.executable, "-c", "import llvmlite.binding, msgpack, numpy, zmq"]
    return min(timeit.repeat(lambda: subprocess.check_call(command), number=1, repeat=3))


@pytest.mark.benchmark(group="start-up")
def test_the_first_compile_is_not_paid_for_again(benchmark, figures, tmp_path):
    command = [sys.executable, "-m", "hil", "run", "inspect", "--duration-s=0.1", "--out=run"]
    settings = os.environ | {"PEEWIT_CACHE": str(tmp_path)}

    def timed_run():
        began_s = time.perf_counter()
        done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True)
        return time.perf_counter() - began_s, b"Compiling flight code" in done.stderr

    (first_s, compiled), (second_s, compiled_again) = benchmark.pedantic(timed_run), timed_run()
    assert (compiled, compiled_again) == (True, False)
    figures("a short run that first compiles tracker, autopilot and renderer", first_s, "s")
    assert figures("  the same run again, over that", second_s / first_s, "×") < 0.25


@pytest.mark.benchmark(group="start-up")
def test_ready(benchmark, figures):
    separation = scene()

    def start():
        began = time.perf_counter()
        with session_with("zmq") as session:
            session.configure(Configure(separation.camera, separation.target))
            return time.perf_counter() - began, peak_bytes_of(children_of(os.getpid())[-1])

    ready_s, peak_bytes = benchmark.pedantic(start, warmup_rounds=1)
    figures("flight process ready, once compiled", ready_s, "s")
    figures("  its peak resident memory", peak_bytes / 1e6, "MB")
    assert (
        figures("  its time over that of loading its libraries", ready_s / libraries_s(), "×") < 4
    )
    assert peak_bytes < 120e6


@pytest.mark.benchmark(group="start-up")
@pytest.mark.parametrize("link", ["zmq", "serial"])
def test_after_sigkill_it_flies_its_program_again(link, benchmark, figures):
    flight = mission("inspect", program=program(("nadir", 100.0)))
    steps = list(itertools.islice(Injector().inject(closed_loop(World(flight))), 120))

    def state_after(session, step):
        for transaction in step.transactions:
            session.send(transaction)
        answers = [answer for each in session.answered() for answer in each.answers]
        return next(answer.state for answer in answers if hasattr(answer, "state"))

    def restart():
        with session_with(link, realtime=True) as session:
            session.configure(flight.equipment)
            session.configure(replace(flight.view.setup, windows=link == "serial"))
            assert [state_after(session, each) for each in steps[:20]][-1] == "running"
            killed_s, first_s = time.perf_counter(), {}
            session.kill()
            session.reconnect()
            for count, step in enumerate(steps[20:]):  # by the wall clock, from the kill
                if (wait_s := killed_s + 0.1 * count - time.perf_counter()) > 0:
                    time.sleep(wait_s)
                    first_s.setdefault(state_after(session, step), time.perf_counter() - killed_s)
                if "running" in first_s:
                    return first_s
        return first_s

    first_s = benchmark.pedantic(restart)
    figures(f"after SIGKILL, over {link}: holding safe", first_s["safe"], "s")
    figures("  flying its program again", first_s["running"], "s")
    over_libraries = first_s["safe"] / libraries_s()
    assert (
        figures("  time to hold safe over that of loading its libraries", over_libraries, "×") < 8
    )
