"""A watch's summary and report, made from all that its folder holds."""

import json
from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hil.formats.files.signature import SOFTWARE
from hil.formats.results.load import VERSION, Columns, code_of
from hil.formats.results.poses import COLUMNS
from hil.formats.results.watch import Event, WatchFolder
from hil.monitor.snapshot import LATEST
from hil.monitor.watcher import camera_words, counters_of
from hil.report.chart import Chart, Series, TimeAxis, present
from hil.report.html import write_html
from hil.report.pose_charts import AXES, estimate_charts
from hil.verdict.summary import spread_us
from onboard.interface.telemetry import Overview

EVENTS_SHOWN = 200
GAP_S = 1.0  # or five of the usual intervals, across which no line is drawn


@dataclass(frozen=True)
class WatchSummary:
    """What was received. With no truth to compare it with, there is no verdict."""

    version: int
    software: str
    link: str
    date: str
    watched_s: float
    poses: int
    tracked: int
    ambiguous: int
    coasting: int
    latency_us: dict[str, float | None]
    processing_us: dict[str, float | None]
    silences: int
    restarts: int
    snapshots: int
    # As the module last gave them.
    software_under_test: str | None
    board: str | None
    camera: str | None
    counters: dict[str, int] | None

    def as_json(self) -> str:
        return json.dumps(asdict(self), indent=2, allow_nan=False)

    def __str__(self) -> str:
        line = f"{self.poses} poses in {self.watched_s:.0f} s: {self.tracked} tracked"
        counts = {"ambiguous": self.ambiguous, "coasting": self.coasting}
        line += "".join(f", {count} {name}" for name, count in counts.items() if count)
        if (median := self.latency_us["p50"]) is not None:
            line += f"; latency {median / 1e3:.1f} ms median"
        breaks = {"silences": self.silences, "restarts": self.restarts}
        return line + "".join(f"; {name}: {count}" for name, count in breaks.items() if count)


def write_report(folder: WatchFolder, link: str, overview: Overview | None) -> WatchSummary:
    poses, events = folder.poses(), folder.events()
    summary = _summary(poses, events, link, overview)
    (folder.path / "summary.json").write_text(summary.as_json() + "\n", encoding="utf-8")
    time, snapshot = TimeAxis.over(np.array([0.0, summary.watched_s])), folder.path / LATEST
    write_html(
        folder.path / "report.html",
        "watch.html",
        name=f"Watch of {link}",
        passed=None,
        software=SOFTWARE,
        summary=summary,
        time=time,
        plots=_charts(time, _broken_at_gaps(poses)),
        snapshot=snapshot.read_bytes() if snapshot.is_file() else None,
        events=events[-EVENTS_SHOWN:],
        earlier_events=len(events[:-EVENTS_SHOWN]),
    )
    return summary


def _summary(
    poses: Columns, events: list[Event], link: str, overview: Overview | None
) -> WatchSummary:
    tracked, kinds = poses["status"] == code_of("tracking"), Counter(e.event for e in events)
    return WatchSummary(
        version=VERSION,
        software=SOFTWARE,
        link=link,
        date=events[0].utc,
        watched_s=events[-1].watch_s,
        poses=len(tracked),
        tracked=int(tracked.sum()),
        ambiguous=int(poses["ambiguous"][tracked].sum()),
        coasting=int((poses["status"] == code_of("coasting")).sum()),
        latency_us=spread_us(poses["latency_us"] / 1e6),
        processing_us=spread_us(poses["processing_us"] / 1e6),
        silences=kinds["silence"],
        restarts=kinds["restart"],
        snapshots=kinds["snapshot"],
        software_under_test=overview.software if overview else None,
        board=str(overview.board) if overview else None,
        camera=camera_words(overview) if overview else None,
        counters=counters_of(overview) if overview else None,
    )


def _broken_at_gaps(poses: Columns) -> Columns:
    """With a row of NaN wherever nothing came for a while."""
    t_s = poses["watch_s"]
    steps_s = np.diff(t_s)
    gaps = 1 + np.flatnonzero(steps_s > max(GAP_S, 5 * np.median(steps_s) if len(steps_s) else 0))
    broken = {name: np.insert(column, gaps, np.nan) for name, column in poses.items()}
    return broken | {"watch_s": np.insert(t_s, gaps, 0.5 * (t_s[gaps - 1] + t_s[gaps]))}


def _charts(time: TimeAxis, poses: Columns) -> list[Chart]:
    t_s, first = poses["watch_s"], COLUMNS.index("x_m")
    history: dict[str, Any] = {
        "t_s": t_s,
        "state": np.column_stack([poses[name] for name in COLUMNS[first : first + 7]]),
        "tracking": np.isnan(poses["status"]) | (poses["status"] == code_of("tracking")),
        "landmarks": poses["landmarks"],
        "rms_px": poses["rms_px"],
    }

    def by_axis(title: str, column: str) -> Chart | None:
        lines = (Series("line", t_s, poses[column.format(k)], hue, k) for k, hue in AXES.items())
        return time.chart(title, *lines)

    latency = time.chart(
        "Latency, ms",
        Series("dots", t_s, poses["processing_us"] / 1e3, "green", "processing alone"),
        Series("dots", t_s, poses["latency_us"] / 1e3, "blue", "from exposure to pose"),
        log=True,
    )
    position, turn, *fit = estimate_charts(time, history).values()
    motion = by_axis("Velocity, m/s", "v{}_m_s"), by_axis("Angular rate, °/s", "w{}_deg_s")
    return present(position, turn, *motion, *fit, latency)
