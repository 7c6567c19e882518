"""Replays through the link to an onboard process. These fail if any frame misses its deadline."""

import os
import subprocess
import sys
import time

import pytest

import hil
from onboard.link.messages import Configure
from tests.module import children_of, peak_bytes_of, session_with
from tests.scenes import scene


@pytest.mark.benchmark(group="whole replay")
@pytest.mark.parametrize("clock", ["lockstep", "realtime"])
@pytest.mark.parametrize("name", ["chibis-m", "separation"])
def test_every_frame_meets_its_deadline(name, clock, benchmark, figures, tmp_path):
    summary = benchmark.pedantic(hil.replay, (name, tmp_path), {"loop": hil.Loop(clock=clock)})
    for which in ("p50", "max"):
        share = summary.latency_us[which] / summary.deadline_us
        figures(f"{name}, {clock}: {which} latency over the deadline", share)
    assert summary.deadline_misses == 0, str(summary)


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
