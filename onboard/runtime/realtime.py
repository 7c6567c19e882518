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
from pathlib import Path

from onboard.interface.telemetry import Board

DEFAULT_PRIORITY = 49  # just under the kernel's own interrupt threads
MCL_CURRENT, MCL_FUTURE, MCL_ONFAULT = 1, 2, 4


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
    """Pin this thread to `core`, or else the last, raise the process, and lock its memory."""
    if not sys.platform.startswith("linux"):
        return board
    chosen = max(os.sched_getaffinity(0)) if core is None else core

    def raise_threads() -> None:  # ZeroMQ's own thread stands between this one and the wire
        for thread in Path("/proc/self/task").iterdir():
            os.sched_setscheduler(int(thread.name), os.SCHED_FIFO, os.sched_param(priority))

    return replace(
        board,
        core=chosen if _granted(lambda: os.sched_setaffinity(0, [chosen])) else None,
        priority=priority if _granted(raise_threads) else None,
        memory_locked=_lock_memory(),
    )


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


def _lock_memory() -> bool:
    # Under a limit the lock may be granted now, and some later allocation then fails.
    if os.geteuid() != 0 and resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] >= 0:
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
