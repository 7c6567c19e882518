"""The verdict on a run, as `summary.json` and in a line."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hil.formats.files.signature import SOFTWARE
from hil.verdict.checks import Check, at_most
from hil.verdict.excuses import REASONS
from hil.verdict.history import History
from hil.verdict.instructions import Instructions
from hil.verdict.lateness import LateFrame, late_frames
from hil.verdict.protocol_checks import INVALID_ANSWERS
from hil.verdict.run_log import RunLog
from onboard.interface.telemetry import STAGES, Board, Counters

VERSION = 1
ERRORS = "errors"  # the check that fails if the run ends early
LATE_FRAMES_LISTED = 100


@dataclass(frozen=True)
class Summary:
    """The fields of `summary.json`; `docs/formats.md` describes them."""

    version: int
    software: str
    name: str
    passed: bool
    error: str | None
    date: str  # when the run began
    software_under_test: str | None  # by its own name; None if it was never reached
    command: str | None  # that started it, if it is not Peewit's
    timed_by: Literal["software", "bench"]
    seed: int | None
    link: str
    clock: str
    slowdown: float
    board: Board | None  # None if the flight software was never reached
    method: str | None  # None if nothing was tracked, when the frames are control cycles
    rendered: bool
    frames: int
    tracked: int
    ambiguous: int
    aliased: int
    last_tracked: dict[str, float] | None
    deadline_us: float
    deadline_misses: int
    dropped: int
    sent_late: int
    excused: int
    excused_by: dict[str, int]  # for each of `REASONS` that applies
    late_frames: list[LateFrame]
    latency_us: dict[str, float | None]
    latency_parts_us: dict[str, dict[str, float | None]]
    stages_us: dict[str, dict[str, float | None]]
    cpu_percent: float | None
    memory_mb: float | None
    load_measured_by: Literal["software", "bench"]  # those two figures
    link_share_us: dict[str, float]  # taken from a round trip, for each turn and each kilobyte
    link_bytes_per_s: float | None
    counters: Counters | None  # None if other software than Peewit's sent none
    output_sha256: str
    checks: list[Check]
    instructions: Instructions | None = None  # on an emulated processor, where nothing is timed

    @property
    def excuses(self) -> str:
        return ", ".join(f"{count} {REASONS[why]}" for why, count in self.excused_by.items())

    def as_json(self) -> str:
        return json.dumps(asdict(self), indent=2, allow_nan=False)

    def __str__(self) -> str:
        done = f"tracked {self.tracked} of {self.frames} {'rendered ' * self.rendered}frames"
        done += f" ({self.ambiguous} ambiguous)" * bool(self.ambiguous)
        done = done if self.method else f"flew {self.frames} cycles"
        invalid = sum(int(c.value or 0) for c in self.checks if c.name == INVALID_ANSWERS)
        line = f"{'PASS' if self.passed else 'FAIL'} {self.name}: {done}, "
        line += f"{invalid} invalid, " * bool(invalid)
        late = f"{self.deadline_misses} late{' or invalid' * bool(invalid)}"
        line += "not timed" if self.instructions else late
        line += f", {self.excused} excused ({self.excuses})" if self.excused else ""
        if self.latency_us["max"] is not None:
            line += f"; latency {self.latency_us['p50']:.0f} µs median, "
            line += f"{self.latency_us['max']:.0f} µs the most observed, "
            line += f"against a deadline of {self.deadline_us / 1e3:.4g} ms"
            line += ", timed by the bench" * (self.timed_by == "bench")
        line += f"; {self.instructions}" if self.instructions else ""
        failed = [check for check in self.checks if not check.passed]
        failed.sort(key=lambda check: check.name not in (ERRORS, INVALID_ANSWERS))  # causes first
        reasons = (f"It ended early: {c.detail}" if c.name == ERRORS else c for c in failed)
        return "\n".join([line, *(f"  {each}" for each in reasons)])


def summarise(log: RunLog, error: str | None) -> Summary:
    spec, setup, history, deadline_s = log.spec, log.source.setup, log.history, log.deadline_s
    run, late = log.run, late_frames(history, deadline_s)
    checks = log.machine_checks() + log.checks()
    if error:
        checks.insert(0, at_most(ERRORS, 1, 0, error))
    answered = ~history["dropped"] & ~history["excused"] & (not run.link.cpu)
    tracked, health = np.flatnonzero(history["tracking"]), run.health
    excused, faulted = int(history["excused"].sum()), int(history["faulted"].sum())
    excused_by = dict(zip(REASONS, (faulted, excused - faulted), strict=True))
    is_counted = run.link.is_own or health.is_counted or health.counters
    return Summary(
        version=VERSION,
        software=SOFTWARE,
        passed=all(check.passed for check in checks),
        error=error,
        date=log.began.strftime("%Y-%m-%dT%H:%M:%SZ"),
        software_under_test=health.software,
        command=run.link.software,
        timed_by="software" if run.link.is_own and not run.link.realtime else "bench",
        name=spec.name,
        seed=spec.seed,
        link=run.link.link,
        clock="realtime" if run.link.realtime else "lockstep",
        slowdown=run.slowdown,
        board=health.board,
        method=setup.method.name if setup else None,
        rendered=spec.rendered,
        frames=len(history),
        tracked=len(tracked),
        ambiguous=int((history["tracking"] & history["ambiguous"]).sum()),
        aliased=int(history["aliased"].sum()),
        last_tracked=_place(history, tracked[-1]) if len(tracked) else None,
        deadline_us=deadline_s * 1e6,
        deadline_misses=len(late),
        dropped=int(history["dropped"].sum()),
        sent_late=int(history["sent_late"].sum()),
        excused=excused,
        excused_by={why: count for why, count in excused_by.items() if count},
        late_frames=late[:LATE_FRAMES_LISTED],
        latency_us=spread_us(history.latency_s[answered]),
        latency_parts_us={
            part: spread_us(history[f"{part}_s"][answered])
            for part in ("link", "queue", "processing")
        },
        stages_us={
            stage: spread_us(times_s[times_s > 0])
            for stage, times_s in zip(STAGES, history["stages_s"][answered].T, strict=True)
        },
        cpu_percent=_known(log.cpu_percent),
        memory_mb=_known(health.peak_memory_bytes / 1e6),
        load_measured_by="software" if health.is_hearsay else "bench",
        link_share_us={
            "turn": round(health.link_share.turn_s * 1e6, 1),
            "kilobyte": round(health.link_share.byte_s * 1e9, 1),
        },
        link_bytes_per_s=_known(log.link_bytes_per_s),
        counters=Counters(**health.counters) if is_counted else None,
        output_sha256=history.output_sha256,
        checks=checks,
        instructions=log.instructions,
    )


def _known(value: float) -> float | None:
    return round(value, 3) if math.isfinite(value) else None


def _place(history: History, row: int) -> dict[str, float]:
    range_m = float(np.linalg.norm(history["state"][row, :3]))
    return {
        "frame": int(history["frame"][row]),
        "t_s": float(history["t_s"][row]),
        "range_m": range_m,
    }


def spread_us(seconds: NDArray[np.float64]) -> dict[str, float | None]:
    """Of those that are known."""
    seconds = seconds[~np.isnan(seconds)]
    values = (
        np.percentile(seconds * 1e6, [50, 99, 100]).round(1).tolist()
        if len(seconds)
        else [None] * 3
    )
    return dict(zip(("p50", "p99", "max"), values, strict=True))
