"""Whole runs over each link."""

import math
import re
import time

import numpy as np
import pytest

import hil
from hil.loop.wire import Wire
from onboard import InputError
from onboard.link.serial.port import SerialEnd
from onboard.link.zeromq.keys import make_keys
from tests.support.files import NO_DEADLINE_MS, columns
from tests.support.flight_software import serving, wait_until


def over(link, **more):
    return hil.Loop(link, deadline_ms=NO_DEADLINE_MS, **more)


@pytest.mark.trial
def test_strips_gives_the_same_output_over_serial_as_over_zeromq_with_keys(tmp_path):
    make_keys(tmp_path / "keys")
    loops = over("serial"), over("zmq", keys=tmp_path / "keys")
    serial, zeromq = (hil.run("strips", tmp_path / "out", loop=loop) for loop in loops)
    assert serial.passed
    assert serial.output_sha256 == zeromq.output_sha256


def test_windows_are_as_accurate_as_whole_frames_in_a_hundredth_of_the_bytes(tmp_path):
    summaries = [
        hil.run("separation", tmp_path / link, duration_s=2, loop=over(link))
        for link in ("serial", "inline")
    ]
    assert summaries[0].tracked == 60
    assert summaries[0].link_bytes_per_s < 0.01 * summaries[1].link_bytes_per_s
    windows, whole = (
        np.sqrt(
            np.mean(
                columns(tmp_path / link / "frames.csv", "position_error_mm", "attitude_error_deg")
                ** 2,
                axis=0,
            )
        )
        for link in ("serial", "inline")
    )
    assert (windows < 1.2 * whole).all()


def test_a_module_that_has_flown_before_gives_what_a_fresh_one_would(tmp_path):
    fault = {"fault": [{"kind": "repeat", "start_s": 0}]}
    with serving() as url:
        hil.run("inspect", tmp_path, duration_s=2, changes=fault, loop=over(url))
        used = hil.run("separation", tmp_path, duration_s=0.5, loop=over(url))
    fresh = hil.run("separation", tmp_path, duration_s=0.5, loop=over("inline"))
    assert (used.output_sha256, used.counters) == (fresh.output_sha256, fresh.counters)


def test_a_run_that_cannot_fit_is_refused_with_the_numbers_before_it_starts(tmp_path):
    with pytest.raises(InputError, match="115,200 baud carries 346 in 90% of a period") as refusal:
        hil.run("separation", tmp_path / "out", loop=over("serial", baud=115_200))
    taken, needed = (
        int(re.search(p, str(refusal.value))[1].replace(",", ""))
        for p in (r"take ([\d,]+)", r"needs ([\d,]+)")
    )
    assert needed == math.ceil(taken * 10 * 30 / 0.9 / 100) * 100 < 921_600
    assert not (tmp_path / "out").exists()


def test_whole_frames_for_the_papers_method_never_fit_in_real_time(tmp_path):
    paper, loop = hil.Tracking("paper"), over("serial", clock="realtime")
    with pytest.raises(InputError, match="a whole frame and its answers take 3"):
        hil.run("separation", tmp_path, tracking=paper, loop=loop)


def test_a_paced_wire_is_never_faster_than_its_baud_rate():
    with (
        Wire(200_000) as wire,
        SerialEnd(wire.devices[0]) as one,
        SerialEnd(wire.devices[1]) as other,
    ):
        began_s = time.monotonic()
        one.send(bytes(4000))
        wait_until(lambda: one.wait(0) or other.wait(0.05))
        assert time.monotonic() - began_s > 4000 * 10 / 200_000  # which no slow machine can break


@pytest.mark.parametrize(
    ("loop", "reason"),
    [
        (hil.Loop("usb"), "give zmq, serial, inline, or a URL"),
        (hil.Loop(baud=9600), "--baud is for a serial link"),
        (hil.Loop("serial", keys="keys"), "--keys is for ZeroMQ"),
        (hil.Loop(slowdown=0.5), "--slowdown must be from 1"),
        (hil.Loop("tcp://127.0.0.1:1"), "a kill fault needs"),
    ],
)
def test_options_that_do_not_go_together_are_refused(loop, reason, tmp_path):
    with pytest.raises(InputError, match=reason):
        hil.run("faults", tmp_path, loop=loop)
