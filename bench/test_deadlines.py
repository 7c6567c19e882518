"""Runs through the link to an onboard process. These fail if any frame misses its deadline."""

import pytest

import hil
from tests.files import NO_DEADLINE_MS


@pytest.mark.benchmark(group="a frame's latency")
@pytest.mark.parametrize("clock", ["lockstep", "realtime"])
@pytest.mark.parametrize("name", ["chibis-m", "separation"])
def test_every_frame_meets_its_deadline(name, clock, peewit_bench, figures):
    summary = peewit_bench.replay(name, clock=clock)
    for which in ("p50", "max"):
        share = summary.latency_us[which] / summary.deadline_us
        figures(f"{name}, {clock}: {which} latency over the deadline", share)


@pytest.mark.benchmark(group="a frame's latency")
def test_once_locked_separation_keeps_up_over_a_paced_serial_line(peewit_bench, figures, tmp_path):
    summary = peewit_bench.run("separation", link="serial", clock="realtime", check=False)
    whole = hil.run("separation", tmp_path / "whole", loop=hil.Loop(deadline_ms=NO_DEADLINE_MS))
    theirs = {check.name: check.value for check in whole.checks}
    ratios = [
        check.value / theirs[check.name] for check in summary.checks if "_error_" in check.name
    ]
    figures("separation at 921,600 baud: frames before it is locked", summary.excused)
    figures("  frames late after that", summary.deadline_misses)
    figures("  median latency over the deadline", summary.latency_us["p50"] / summary.deadline_us)
    figures("  its errors over those from whole frames, at most", max(ratios), "×")
    assert summary.passed, str(summary)
    assert max(ratios) < 1.2


@pytest.mark.benchmark(group="headroom")
def test_headroom(benchmark, figures):
    found = benchmark.pedantic(hil.headroom, ("separation",))
    figures(
        "separation: the highest rate sustained, over its own",
        found.sustained_hz / found.rate_hz,
        "×",
    )
    assert found.passed
