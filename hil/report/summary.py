"""The verdict on a run, as `summary.json`, as `junit.xml` and in a line."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from hil.report.checks import Check, late_frames
from hil.report.findings import Findings
from hil.report.history import History

VERSION = 1


@dataclass(frozen=True)
class Summary:
    """The fields of `summary.json`; `docs/formats.md` describes them."""

    name: str
    passed: bool
    error: str | None
    clock: str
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
    latency_us: dict[str, float | None]
    latency_parts_us: dict[str, dict[str, float | None]]
    output_sha256: str
    checks: list[Check]

    def as_json(self) -> str:
        return json.dumps({"version": VERSION} | asdict(self), indent=2, allow_nan=False)

    def __str__(self) -> str:
        done = f"tracked {self.tracked} of {self.frames} {'rendered ' * self.rendered}frames"
        done = done if self.method else f"flew {self.frames} cycles"
        line = (
            f"{'PASS' if self.passed else 'FAIL'} {self.name}: {done}, {self.deadline_misses} late"
        )
        if self.latency_us["max"] is not None:
            line += f"; latency {self.latency_us['p50']:.0f} µs median, "
            line += f"{self.latency_us['max']:.0f} µs at most, of {self.deadline_us:.0f}"
        return "\n".join([line, *(f"  {_failure(c)}" for c in self.checks if not c.passed)])


def summarise(findings: Findings, clock: str, error: str | None) -> Summary:
    source, history, deadline_s = findings.source, findings.history, findings.deadline_s
    checks = findings.checks()
    if error:
        checks.insert(0, Check("errors", 1, 0, False, error))
    answered, tracked = ~history["dropped"], np.flatnonzero(history["tracking"])
    return Summary(
        passed=all(check.passed for check in checks),
        error=error,
        name=source.name,
        clock=clock,
        method=source.setup.method.name if source.setup else None,
        rendered=source.rendered,
        frames=len(history),
        tracked=len(tracked),
        ambiguous=int((history["tracking"] & history["ambiguous"]).sum()),
        aliased=int(history["aliased"].sum()),
        last_tracked=_place(history, tracked[-1]) if len(tracked) else None,
        deadline_us=deadline_s * 1e6,
        deadline_misses=int(late_frames(history, deadline_s).sum()),
        dropped=int(history["dropped"].sum()),
        sent_late=int(history["sent_late"].sum()),
        latency_us=_spread_us(history.latency_s[answered]),
        latency_parts_us={
            part: _spread_us(history[f"{part}_s"][answered])
            for part in ("link", "queue", "processing")
        },
        output_sha256=history.output_sha256,
        checks=checks,
    )


def write_junit(summary: Summary, path: Path) -> None:
    failures = sum(not check.passed for check in summary.checks)
    counts = {"tests": str(len(summary.checks)), "failures": str(failures)}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name=summary.name)
    for check in summary.checks:
        case = ElementTree.SubElement(suite, "testcase", classname=summary.name, name=check.name)
        if not check.passed:
            ElementTree.SubElement(case, "failure", message=_failure(check))
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _failure(check: Check) -> str:
    value = "unknown" if check.value is None else f"{check.value:.4g}"
    return f"{check.name} is {value} against a limit of {check.limit:g} ({check.detail})"


def _place(history: History, row: int) -> dict[str, float]:
    range_m = float(np.linalg.norm(history["state"][row, :3]))
    return {
        "frame": int(history["frame"][row]),
        "t_s": float(history["t_s"][row]),
        "range_m": range_m,
    }


def _spread_us(seconds: NDArray[np.float64]) -> dict[str, float | None]:
    values = (
        np.percentile(seconds * 1e6, [50, 99, 100]).round(1).tolist()
        if len(seconds)
        else [None] * 3
    )
    return dict(zip(("p50", "p99", "max"), values, strict=True))
