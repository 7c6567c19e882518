"""Asking the operating system for steady timing. Whatever it refuses is reported, not fatal."""

import ctypes
import gc
import os
import platform
import re
import resource
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from onboard.interface.telemetry import Board

DEFAULT_PRIORITY = 49  # just under the kernel's own interrupt threads
MCL_CURRENT, MCL_FUTURE, MCL_ONFAULT = 1, 2, 4
ISOLATED = Path("/sys/devices/system/cpu/isolated")  # cores that no process gets unless it asks


def as_found() -> Board:
    """This machine, with nothing asked of it."""
    names = (
        f"{platform.machine()}, {os.cpu_count()} cores, {platform.system()} {platform.release()}"
    )
    return Board(f"{_processor()}{names}, Python {platform.python_version()}")


def stop_collector(board: Board) -> Board:
    gc.disable()
    return replace(board, collector_off=True)


def claim(board: Board, core: int | None, priority: int) -> Board:
    """Pin this thread, raise the process's priority, and lock its memory.

    With no `core`, it takes the last that is isolated, or else the last of all.
    """
    if not sys.platform.startswith("linux"):
        return board
    wanted = (
        [*reversed(_isolated_cores()), max(os.sched_getaffinity(0))] if core is None else [core]
    )
    pinned = (each for each in wanted if _granted(partial(os.sched_setaffinity, 0, [each])))

    def raise_threads() -> None:  # ZeroMQ's own thread stands between this one and the wire
        for thread in Path("/proc/self/task").iterdir():
            os.sched_setscheduler(int(thread.name), os.SCHED_FIFO, os.sched_param(priority))

    return replace(
        board,
        core=next(pinned, None),
        priority=priority if _granted(raise_threads) else None,
        memory_locked=_lock_memory(),
    )


def give_way(thread: int, board: Board) -> None:
    """Keep a helping thread below the flight cycle's priority, and off its core if it can be."""
    if board.core is not None and (others := os.sched_getaffinity(thread) - {board.core}):
        _granted(partial(os.sched_setaffinity, thread, others))
    if board.priority:
        policy = os.SCHED_FIFO if board.priority > 1 else os.SCHED_OTHER
        _granted(partial(os.sched_setscheduler, thread, policy, os.sched_param(board.priority - 1)))


def memory_bytes() -> tuple[int, int]:
    """Resident now, and at most so far."""
    with suppress(OSError, KeyError):
        sizes = dict(re.findall(r"(Vm\w+):\s+(\d+)", Path("/proc/self/status").read_text()))
        return int(sizes["VmRSS"]) * 1024, int(sizes["VmHWM"]) * 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (peak, peak) if sys.platform == "darwin" else (peak * 1024, peak * 1024)


def _granted(ask: Callable[[], None]) -> bool:
    try:
        ask()
    except (OSError, OverflowError, ValueError):
        return False
    return True


def _isolated_cores() -> list[int]:
    """The kernel lists them as in `1,4-7`."""
    with suppress(OSError):
        spans = re.findall(r"(\d+)(?:-(\d+))?", ISOLATED.read_text())
        return [core for first, last in spans for core in range(int(first), int(last or first) + 1)]
    return []


def _lock_memory() -> bool:
    # Under a limit the lock may be granted now, and some later allocation then fails.
    limited = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] != resource.RLIM_INFINITY
    if limited and os.geteuid() != 0:
        return False
    # Only pages that are touched: most of the compiler's library never is.
    return ctypes.CDLL(None).mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) == 0


def _processor() -> str:
    with suppress(OSError):
        if named := re.search(
            r"(?m)^(?:model name|Model)\s*: (.+)", Path("/proc/cpuinfo").read_text()
        ):
            return f"{named[1].strip()}, "
    return ""
