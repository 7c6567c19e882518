"""What processes take of the machine, as Linux counts it."""

import os
import re
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

PROC = Path("/proc")
IS_MEASURABLE = (PROC / "thread-self/children").exists()

_CHILDREN_TIMES = slice(13, 15)  # in /proc/PID/stat, counted from the field after the name


class Usage(NamedTuple):
    cpu_s: float
    peak_memory_bytes: float


def descendants(pid: int) -> list[int]:
    children: list[int] = []
    with suppress(OSError):  # a process or a thread may end at any moment
        for thread in list((PROC / f"{pid}/task").iterdir()):
            with suppress(OSError):
                children += map(int, (thread / "children").read_text().split())
    return [each for child in children for each in (child, *descendants(child))]


def usage_of(pids: Iterable[int]) -> Usage:
    """Added up, with the CPU time of every child that they have waited for."""
    cpu_s, peak_bytes = 0.0, 0
    for pid in pids:
        with suppress(OSError):
            cpu_s += time.clock_gettime(_cpu_clock(pid)) + children_cpu_s(pid)
            peak = re.search(rb"VmHWM:\s+(\d+)", (PROC / f"{pid}/status").read_bytes())
            peak_bytes += int(peak[1]) * 1024 if peak else 0
    return Usage(cpu_s, peak_bytes)


def children_cpu_s(pid: int) -> float:
    fields = (PROC / f"{pid}/stat").read_bytes().rpartition(b")")[2].split()
    return sum(map(int, fields[_CHILDREN_TIMES])) / os.sysconf("SC_CLK_TCK")


def listens(pids: Iterable[int], port: int) -> bool:
    """Whether one of them has the TCP socket that is listening on this port."""
    listeners = set()
    for table in ("tcp", "tcp6"):
        with suppress(OSError):
            for row in map(str.split, (PROC / "net" / table).read_text().splitlines()):
                if row[1].endswith(f":{port:04X}") and row[3] == "0A":
                    listeners.add(f"socket:[{row[9]}]")
    return not listeners.isdisjoint(open_files(pids))


def open_files(pids: Iterable[int]) -> set[str]:
    names = set()
    for pid in pids:
        with suppress(OSError):
            for descriptor in list((PROC / f"{pid}/fd").iterdir()):
                with suppress(OSError):
                    names.add(str(descriptor.readlink()))
    return names


def _cpu_clock(pid: int) -> int:
    """What clock_getcpuclockid gives. It counts nanoseconds, where /proc counts 10 ms ticks."""
    return ~pid << 3 | 2
