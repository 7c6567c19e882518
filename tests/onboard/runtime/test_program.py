"""The flight program as a process: what it is granted, systemd's protocol, and how it stops."""

import configparser
import os
import shlex
import signal
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import onboard
from groundsim.scenes.world import World
from hil.loop.wire import Wire
from hil.sources.simulation import closed_loop
from onboard.interface.control import Commands
from onboard.interface.messages import Hello
from onboard.interface.telemetry import Board, Halt, Poll
from onboard.link.codec import encode
from onboard.link.serial.port import SerialEnd
from onboard.link.zeromq.ends import GroundEnd
from onboard.runtime import realtime
from onboard.runtime.program import STOP_SIGNALS
from tests.support.flight_software import answer, next_of, started
from tests.support.flights import mission

UNIT = Path(onboard.__file__).parent / "runtime/peewit-onboard.service"
HEED_HANGUPS = "import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL)"  # even under nohup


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
        with (
            started(*options, f"--core={core}", env=environment) as (process, url),
            GroundEnd(url) as link,
        ):
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
            link.send(encode(Hello("test")))
            board, pid = answer(link).board, process.pid
            locked = "VmLck:\t       0 kB" not in Path(f"/proc/{pid}/status").read_text()
            assert (board.core, os.sched_getaffinity(pid)) == (core, {core})
            assert (board.priority or 0) == os.sched_getparam(pid).sched_priority
            assert (board.memory_locked, board.collector_off) == (locked, True)

            link.send(encode(scenario.equipment))
            link.send(encode(next(closed_loop(World(scenario))).readings))
            next_of(Commands, link)
            process.send_signal(signal.SIGTERM)
            next_of(Halt, link)
            assert process.wait(60) == 0
            assert "it is damaged" in process.stderr.read()
    assert (tmp_path / "peewit/orders.msgpack.unused-1").read_bytes() == b"torn"


def command_wheels(link):
    """In lockstep, so that no silence can be the cause of a `Halt`."""
    scenario = mission()
    link.send(encode(Hello("test", lockstep=True)))
    link.send(encode(scenario.equipment))
    link.send(encode(next(closed_loop(World(scenario))).readings))
    next_of(Commands, link)


@pytest.mark.parametrize(
    "number",
    [
        each if each == signal.SIGHUP else pytest.param(each, marks=pytest.mark.trial)
        for each in STOP_SIGNALS
    ],
)
def test_a_signal_halts_the_wheels_though_another_peer_spoke_last(number):
    program = started("--no-realtime", code=HEED_HANGUPS)
    with program as (process, url), GroundEnd(url) as bus, GroundEnd(url) as other:
        command_wheels(bus)
        other.send(encode(Poll()))
        answer(other)
        process.stderr.close()  # as when its terminal has gone
        process.send_signal(number)
        next_of(Halt, bus)
        assert process.wait(60) == 0


def test_an_unexpected_exception_halts_the_wheels_over_a_serial_line_before_it_ends():
    bug = "from onboard.runtime.runner import Runner; Runner._health = lambda *_, **__: 1 / 0"
    with (
        Wire(None) as wire,
        started("--no-realtime", link=wire.devices[0], code=bug) as (process, _),
        SerialEnd(wire.devices[1]) as bus,
    ):
        command_wheels(bus)
        bus.send(encode(Poll()))
        next_of(Halt, bus)
        assert (process.wait(60), "ZeroDivisionError" in process.stderr.read()) == (1, True)


@pytest.mark.parametrize(
    ("isolated", "allowed", "chosen"),
    [("2-3,5\n", range(8), 5), ("2-3,5\n", range(4), 3), ("2-3\n", [0, 1], 1), ("\n", [0, 1], 1)],
)
def test_an_isolated_core_is_preferred_where_it_is_allowed(
    isolated, allowed, chosen, tmp_path, monkeypatch
):
    def pin(_, cores):
        if cores[0] not in allowed:
            raise OSError

    (tmp_path / "isolated").write_text(isolated)
    monkeypatch.setattr(realtime, "ISOLATED", tmp_path / "isolated")
    monkeypatch.setattr(realtime, "_lock_memory", bool)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1})  # as isolcpus leaves it
    monkeypatch.setattr("os.sched_setaffinity", pin)
    monkeypatch.setattr("os.sched_setscheduler", lambda *_: None)
    assert realtime.claim(Board(), core=None, priority=49).core == chosen


@pytest.mark.parametrize("infinity", [-1, 2**64 - 1])
def test_an_unlimited_lock_is_known_however_python_writes_it(infinity, monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr("resource.RLIM_INFINITY", infinity)
    monkeypatch.setattr("resource.getrlimit", lambda _: (infinity, infinity))
    monkeypatch.setattr("ctypes.CDLL", lambda _: SimpleNamespace(mlockall=lambda _: 0))
    assert realtime._lock_memory()


def test_settings_that_are_refused_are_reported_and_stop_nothing(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr("os.sched_setscheduler", refuse)
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr("resource.getrlimit", lambda _: (8 << 20, 8 << 20))
    board = realtime.claim(Board("a board"), core=4096, priority=49)
    assert board == Board("a board")
    assert "Granted: nothing. Not granted or not asked for: core pinning, FIFO" in str(board)


@pytest.mark.parametrize(
    "options",
    [
        *("--priority=0", "--max-frame-mb=999", "--keys=/nowhere", "--gain=3"),
        *("--capture=/dev/video77 --pixel-format=YUVY", "--capture=nowhere/video9"),
    ],
)
def test_a_bad_option_is_one_line(options):
    command = [sys.executable, "-m", "onboard", "--link=tcp://127.0.0.1:*", *options.split()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
