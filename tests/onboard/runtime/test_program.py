"""The flight program as a process: what it is granted, systemd's protocol, and how it stops."""

import configparser
import itertools
import os
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import onboard
from groundsim.scenes.world import World
from hil.sources.simulation import closed_loop
from onboard.interface.control import Commands
from onboard.interface.messages import Hello
from onboard.interface.telemetry import Board, Halt
from onboard.link.codec import encode
from onboard.link.zeromq.ends import GroundEnd
from onboard.runtime import realtime
from tests.support.flight_software import answer
from tests.support.flights import mission

UNIT = Path(onboard.__file__).parent / "runtime/peewit-onboard.service"


@contextmanager
def started(*options, **more):
    command = [sys.executable, "-m", "onboard", *options, "--link=tcp://127.0.0.1:*"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, **more) as process:
        try:
            with GroundEnd(process.stdout.readline().strip()) as link:
                yield process, link
        finally:
            process.kill()


def test_the_units_command_feeds_its_watchdog_reports_truly_and_halts_on_sigterm(tmp_path):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(UNIT)
    options = shlex.split(unit["Service"]["ExecStart"].replace("%S", str(tmp_path)))[3:]
    (tmp_path / "peewit").mkdir()
    (tmp_path / "peewit/orders.msgpack").write_bytes(b"torn")
    scenario, core = mission(), min(os.sched_getaffinity(0))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address := str(tmp_path / "notify"))
        systemd.settimeout(300)
        environment = os.environ | {"NOTIFY_SOCKET": address}
        with started(*options, f"--core={core}", env=environment) as (process, link):
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
            link.send(encode(Hello("test")))
            board, pid = answer(link).board, process.pid
            locked = "VmLck:\t       0 kB" not in Path(f"/proc/{pid}/status").read_text()
            assert (board.core, os.sched_getaffinity(pid)) == (core, {core})
            assert (board.priority or 0) == os.sched_getparam(pid).sched_priority
            assert (board.memory_locked, board.collector_off) == (locked, True)

            link.send(encode(scenario.equipment))
            link.send(encode(next(closed_loop(World(scenario))).readings))
            heard = (answer(link) for _ in itertools.count())
            next(each for each in heard if isinstance(each, Commands))
            process.send_signal(signal.SIGTERM)
            next(each for each in heard if isinstance(each, Halt))
            assert process.wait(60) == 0
            assert "it is damaged" in process.stderr.read()
    assert (tmp_path / "peewit/orders.msgpack.unused-1").read_bytes() == b"torn"


def test_settings_that_are_refused_are_reported_and_stop_nothing(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr("os.sched_setscheduler", refuse)
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr("resource.getrlimit", lambda _: (8 << 20, 8 << 20))
    board = realtime.claim(Board("a board"), core=4096, priority=49)
    assert board == Board("a board")
    assert "Granted: nothing. Not granted or not asked for: core pinning, FIFO" in str(board)


@pytest.mark.parametrize("option", ["--priority=0", "--max-frame-mb=999", "--keys=/nowhere"])
def test_a_bad_option_is_one_line(option):
    command = [sys.executable, "-m", "onboard", "--link=tcp://127.0.0.1:*", option]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
