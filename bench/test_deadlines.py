"""Runs through the link to a flight process, with every frame timed against its deadline.

Any stall of this machine makes a frame late, so late frames are reported and fail nothing here.
"""

import numpy as np
import pytest

import hil
from onboard.link.serial.delivery import BITS_PER_BYTE
from onboard.link.serial.port import DEFAULT_BAUD
from tests.support.files import PATIENT, columns


def failures_besides_lateness(summary):
    return [each for each in summary.checks if not each.passed and each.name != "deadline_misses"]


@pytest.mark.benchmark(group="a frame's latency")
@pytest.mark.parametrize("clock", ["lockstep", "realtime"])
@pytest.mark.parametrize("name", ["chibis-m", "separation"])
def test_a_frames_latency(name, clock, peewit_bench, figures, yardstick_s):
    summary = peewit_bench.replay(name, clock=clock, check=False)
    median_us, greatest_us = summary.latency_us["p50"], summary.latency_us["max"]
    figures(f"{name}, {clock}: frames late", summary.deadline_misses)
    figures("  median latency over the deadline", median_us / summary.deadline_us)
    figures("  greatest latency over the deadline", greatest_us / summary.deadline_us)
    ratio = figures("  median latency over whole-frame OpenCV", 1e-6 * median_us / yardstick_s, "×")
    assert ratio < {"lockstep": 3, "realtime": 10}[clock]
    assert clock == "realtime" or failures_besides_lateness(summary) == []


@pytest.mark.benchmark(group="a frame's latency")
def test_a_paced_serial_line_sets_the_latency_of_separation(peewit_bench, figures, tmp_path):
    summary = peewit_bench.run("separation", link="serial", clock="realtime", check=False)
    whole = hil.run("separation", tmp_path / "whole", loop=PATIENT)
    theirs = {check.name: check.value for check in whole.checks}
    errors = [each.value / theirs[each.name] for each in summary.checks if "_error_" in each.name]
    latency_us, size = columns(peewit_bench.out / "frames.csv", "latency_us", "link_bytes").T
    sent = np.isfinite(latency_us)
    over_line = np.median(1e-6 * latency_us[sent] / (size[sent] * BITS_PER_BYTE / DEFAULT_BAUD))
    figures("separation at 921,600 baud: frames before it is locked", summary.excused)
    figures("  frames late after that", summary.deadline_misses)
    figures("  median latency over the deadline", summary.latency_us["p50"] / summary.deadline_us)
    assert figures("  median latency over its bytes' time on the line", over_line, "×") < 2
    assert figures("  its errors over those from whole frames, at most", max(errors), "×") < 1.2


@pytest.mark.benchmark(group="headroom")
def test_headroom(benchmark, figures):
    found = benchmark.pedantic(hil.headroom, ("separation",))
    over_own, share = (found.sustained_hz / hz for hz in (found.rate_hz, found.processing_limit_hz))
    figures("separation: the highest rate sustained, over its own", over_own, "×")
    assert 0 < figures("  over what processing alone would allow", share) < 1.1
