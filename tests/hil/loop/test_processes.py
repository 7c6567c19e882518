"""`--software`: the bench starts a user's command, measures it, and leaves nothing behind."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import hil
from hil.loop.processes import output
from hil.loop.processes.output import Output
from onboard import InputError
from tests.support.examples import stand_in
from tests.support.files import NO_DEADLINE_MS, summary_of
from tests.support.flight_software import wait_until
from tests.support.flights import program
from tests.support.impostor import failures
from tests.support.stand_in import BUSY_S, HOARD_BYTES

IDLE = {"program": program(("nadir", 3)), "budget": {}}


def run(out, command, **changes):
    loop = hil.Loop(deadline_ms=NO_DEADLINE_MS, software=command)
    return hil.run("cubesat", out, changes=IDLE | changes, loop=loop)


def started(out):
    log = out / "software.log"
    return (
        [int(each) for each in re.findall(r"process (\d+)", log.read_text())]
        if log.exists()
        else []
    )


def survivors(out):
    return [pid for pid in started(out) if Path(f"/proc/{pid}").exists()]


def test_its_load_is_measured_by_the_bench_whatever_it_says(tmp_path):
    budget = {"cpu_percent": 0.9 * 100 * BUSY_S / 0.1, "memory_mb": HOARD_BYTES / 1e6}
    hungry = run(tmp_path, stand_in("hungry"), budget=budget)
    assert failures(hungry) == {"cpu_percent", "memory_mb"}
    assert (hungry.load_measured_by, hungry.software_under_test) == ("bench", "stand-in")
    assert all(check.value for check in hungry.checks if not check.passed)
    assert run(tmp_path, stand_in(), budget={"memory_mb": budget["memory_mb"]}).passed


def test_a_kill_restarts_it_and_keeps_its_output_and_no_process_is_left(tmp_path):
    fault = [{"kind": "kill", "start_s": 1.95, "duration_s": 0.3}]
    summary = run(
        tmp_path, f"sh -c '\"$@\"; true' sh {stand_in('daemon', 'stubborn')}", fault=fault
    )
    assert summary.passed, str(summary)
    assert "3 excused (3 lost, delayed or spoilt by a fault)" in str(summary)
    assert "cycle 19\n# The bench killed it.\n" in (tmp_path / "software.log").read_text()
    assert (len(started(tmp_path)), survivors(tmp_path)) == (4, [])


def test_a_crash_fails_the_run_with_its_last_words_and_a_report(tmp_path):
    verdict, cause, *_ = str(run(tmp_path, stand_in("crash", "daemon"))).splitlines()
    assert verdict.startswith("FAIL cubesat: flew 3 cycles")
    assert cause.endswith("status 1, having printed: ZeroDivisionError: no attitude")
    assert (summary_of(tmp_path)["passed"], summary_of(tmp_path)["frames"]) == (False, 3)
    assert "no attitude" in (tmp_path / "report.html").read_text()
    assert survivors(tmp_path) == []


@pytest.mark.parametrize(
    "how", [signal.SIGKILL, pytest.param(signal.SIGTERM, marks=pytest.mark.trial)]
)
def test_it_does_not_outlive_the_bench(how, tmp_path):
    command = ["run", "cubesat", "--clock=realtime", "--software", stand_in("daemon", "stubborn")]
    with subprocess.Popen([sys.executable, "-m", "hil", *command, f"--out={tmp_path}"]) as bench:
        wait_until(lambda: len(started(tmp_path)) == 2)
        bench.send_signal(how)
    wait_until(lambda: not survivors(tmp_path))
    assert bench.returncode != 0


@pytest.mark.parametrize(
    ("loop", "words"),
    [
        ({"software": "no-such-program {link}"}, "there is no such program"),
        ({"software": "sh"}, "write {link} where"),
        ({"software": "sh '{link}"}, "no closing quotation"),
        ({"software": " "}, "needs a command"),
        ({"software": "sh {link}", "link": "inline"}, "needs a link"),
    ],
)
def test_a_command_that_cannot_work_is_refused_before_anything_is_written(loop, words, tmp_path):
    with pytest.raises(InputError, match=re.escape(words)):
        hil.run("cubesat", tmp_path / "out", loop=hil.Loop(**loop))
    assert not (tmp_path / "out").exists()


def test_endless_output_keeps_its_start_and_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "HEAD_BYTES", 100)
    with Output(tmp_path / "log") as printed:
        for line in range(50_000):
            os.write(printed.terminal, b"line %d\n" % line)
    text = (tmp_path / "log").read_text()
    assert ("line 0\n" in text, text.endswith("line 49999\n")) == (True, True)
    assert "bytes are left out here" in text
    assert len(text) < output.TAIL_BYTES + 400


def test_a_replay_takes_it(clip, tmp_path):
    loop = hil.Loop(deadline_ms=NO_DEADLINE_MS, software=stand_in())
    files = {key: clip[key] for key in ("camera", "target")}
    summary = hil.replay(clip["video"], tmp_path, **files, loop=loop)
    assert (summary.software_under_test, summary.frames, summary.tracked) == ("stand-in", 30, 0)


@pytest.mark.trial
def test_headroom_is_no_more_than_its_computing_allows():
    found = hil.headroom("cubesat", loop=hil.Loop(software=stand_in("hungry")))
    assert found.sustained_hz <= 1 / BUSY_S
    assert 0 < found.processing_limit_hz <= 1 / BUSY_S
