"""How long the onboard process takes to be of use: the first time, later, and after a kill."""

import itertools
import os
import subprocess
import sys
import time
from dataclasses import replace

import pytest

from groundsim.world import World
from hil.faults.injector import Injector
from hil.loop.ticks import closed_loop
from onboard.link.messages import Configure
from tests.flights import mission, program
from tests.module import children_of, peak_bytes_of, session_with
from tests.scenes import scene


@pytest.mark.benchmark(group="start-up")
def test_first_compile(benchmark, figures, tmp_path):
    command = [
        sys.executable,
        "-m",
        "hil",
        "run",
        "inspect",
        "--duration-s=0.1",
        f"--out={tmp_path}",
    ]
    options = {"env": os.environ | {"PEEWIT_CACHE": str(tmp_path)}, "capture_output": True}
    done = benchmark.pedantic(subprocess.run, (command,), options)
    assert b"Compiling flight code" in done.stderr
    figures(
        "a short run, with the first compile of tracker and autopilot",
        benchmark.stats.stats.max,
        "s",
    )


@pytest.mark.benchmark(group="start-up")
def test_ready(benchmark, figures):
    separation = scene()

    def start():
        began = time.perf_counter()
        with session_with("zmq") as session:
            session.configure(Configure(separation.camera, separation.target))
            return time.perf_counter() - began, peak_bytes_of(children_of(os.getpid())[-1])

    ready_s, peak_bytes = benchmark.pedantic(start, warmup_rounds=1)
    figures("onboard process ready, once compiled", ready_s, "s")
    figures("  its peak resident memory", peak_bytes / 1e6, "MB")
    assert peak_bytes < 200e6


@pytest.mark.benchmark(group="start-up")
@pytest.mark.parametrize("link", ["zmq", "serial"])
def test_after_sigkill_it_flies_its_program_again_within_3_s(link, benchmark, figures):
    flight = mission("inspect", program=program(("nadir", 100.0)))
    dispatches = list(itertools.islice(Injector().dispatches(closed_loop(World(flight))), 120))

    def state_after(session, dispatch):
        for parcel in dispatch.parcels:
            session.send(parcel)
        answers = [answer for reply in session.replies() for answer in reply.answers]
        return next(answer.state for answer in answers if hasattr(answer, "state"))

    def restart():
        with session_with(link, realtime=True) as session:
            session.configure(flight.equipment)
            session.configure(replace(flight.view.setup, windows=link == "serial"))
            assert [state_after(session, each) for each in dispatches[:20]][-1] == "running"
            killed_s, first_s = time.perf_counter(), {}
            session.kill()
            session.reach()
            for count, dispatch in enumerate(dispatches[20:]):  # by the wall clock, from the kill
                if (wait_s := killed_s + 0.1 * count - time.perf_counter()) > 0:
                    time.sleep(wait_s)
                    first_s.setdefault(
                        state_after(session, dispatch), time.perf_counter() - killed_s
                    )
                if "running" in first_s:
                    return first_s
        return first_s

    first_s = benchmark.pedantic(restart)
    figures(f"after SIGKILL, over {link}: holding safe", first_s["safe"], "s")
    figures("  flying its program again", first_s["running"], "s")
    assert first_s["safe"] < 3
