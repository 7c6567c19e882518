"""`trace.json`: each frame's latency in the Trace Event format, which Perfetto opens.

A frame starts at its own time in the run. Its parts are laid end to end, each as long as it was
measured to be, and are not placed by a clock that the bench and the flight software share.
"""

import heapq
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hil.formats.files.signature import SOFTWARE
from hil.verdict.lateness import is_late, late_frames, latency_parts_s
from hil.verdict.run_log import RunLog

MAX_FRAMES = 10_000  # from the start of the run, and as many late ones besides
MAX_LANES = 16  # for frames that overlap
FRAMES, FAULTS = 1, 2  # as "processes"

Event = dict[str, Any]


def write_trace(path: Path, log: RunLog) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{{"software": "{SOFTWARE}", "traceEvents": [\n')
        file.write(json.dumps(_named(FRAMES, log.spec.name)))
        for events in (_frames(log), _faults(log)):
            file.writelines(f",\n{json.dumps(event, separators=(',', ':'))}" for event in events)
        file.write("\n]}\n")


def _frames(log: RunLog) -> Iterator[Event]:
    history, deadline_s = log.history, log.deadline_s
    late_rows = np.flatnonzero(is_late(history, deadline_s)).tolist()
    late = dict(zip(late_rows[:MAX_FRAMES], late_frames(history, deadline_s), strict=False))
    lanes = [(-math.inf, lane) for lane in range(1, MAX_LANES + 1)]  # each with when it is free
    for row in sorted(late.keys() | range(min(len(history), MAX_FRAMES))):
        start_ns, why = round(history["t_s"][row] * 1e9), late.get(row)
        facts = {"frame": int(history["frame"][row])} | ({"cause": why.cause} if why else {})
        if history["dropped"][row]:
            yield {"name": "no answer", "ph": "i", "ts": start_ns / 1e3, "pid": FRAMES, "tid": 1}
            continue
        parts_s = latency_parts_s(history, row)
        parts_ns = [round(each * 1e9) for each in parts_s.values()]
        free = [each for each in lanes if each[0] <= start_ns] or heapq.nsmallest(1, lanes)
        lane = min(free, key=lambda each: each[1])[1]
        lanes[lane - 1] = start_ns + sum(parts_ns), lane
        if math.isfinite(cpu_s := history["cpu_s"][row]):
            facts["cpu_us"] = round(cpu_s * 1e6, 1)
        name = "late frame" if why else "frame"
        yield _slice(name, start_ns, sum(parts_ns), FRAMES, lane) | {"args": facts}
        for part, part_ns in zip(parts_s, parts_ns, strict=True):
            if part_ns:
                yield _slice(part, start_ns, part_ns, FRAMES, lane)
            start_ns += part_ns


def _faults(log: RunLog) -> Iterator[Event]:
    last_s = float(log.history["t_s"].max(initial=0.0))
    met = [fault for fault in log.spec.faults if fault.start_s <= last_s]
    yield from [_named(FAULTS, "injected faults")] * bool(met)
    for lane, fault in enumerate(met, MAX_LANES + 1):
        length_s = min(fault.end_s, last_s) - fault.start_s
        yield _slice(fault.kind, round(fault.start_s * 1e9), round(length_s * 1e9), FAULTS, lane)


def _named(process: int, name: str) -> Event:
    return {"name": "process_name", "ph": "M", "pid": process, "args": {"name": name}}


def _slice(name: str, start_ns: int, length_ns: int, process: int, lane: int) -> Event:
    place = {"ts": start_ns / 1e3, "dur": length_ns / 1e3, "pid": process, "tid": lane}
    return {"name": name, "ph": "X"} | place
