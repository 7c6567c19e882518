"""The folder of `peewit watch`. Its tables only grow, so a watch that is restarted carries on."""

import csv
import fcntl
import time
from contextlib import AbstractContextManager, ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, NamedTuple

from hil.formats.files.guard import check_outputs
from hil.formats.files.reading import about
from hil.formats.results.folder import EVENTS, JOURNAL
from hil.formats.results.load import Columns, read_columns
from hil.formats.results.poses import COLUMNS, row_of
from hil.formats.results.rows import RowWriter
from onboard.interface.errors import InputError, require
from onboard.interface.messages import Pose
from onboard.interface.telemetry import Timing

POSE_COLUMNS = (*COLUMNS, "watch_s", "latency_us", "processing_us", "edges")

Kind = Literal[
    "started", "contact", "silence", "restart", "camera", "faults", "snapshot", "notice", "stopped"
]


class Event(NamedTuple):
    watch_s: float
    utc: str
    event: str
    detail: str


class WatchFolder(AbstractContextManager["WatchFolder"]):
    def __init__(self, path: Path) -> None:
        self.path, self._poses_path = path, path / "poses.csv"
        if not (path / EVENTS).exists():
            taken = any((path / name).exists() for name in (JOURNAL, "poses.csv", "summary.json"))
            require(not taken, f"{path}: it holds other results; give another --out")
        check_outputs([], [path / "summary.json", path / "report.html"])
        path.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            _lock(stack, path)
            self._events = stack.enter_context(RowWriter(path / EVENTS, Event._fields, append=True))
            self._columns = _columns_of(self._poses_path)
            self._poses = stack.enter_context(
                RowWriter(self._poses_path, self._columns, append=True)
            )
            self._origin_s = time.monotonic() - self._elapsed_s()
            self._files = stack.pop_all()

    def __exit__(self, *_: object) -> None:
        self._files.close()

    @property
    def watch_s(self) -> float:
        """Since the folder's first event, by the ground's clock."""
        return round(time.monotonic() - self._origin_s, 4)

    def add_pose(self, pose: Pose, timing: Timing | None) -> None:
        row = row_of(pose) | {"watch_s": self.watch_s}
        if "edges" in self._columns:
            row["edges"] = pose.edge_count
        if timing:
            row["processing_us"] = timing.processing_ns / 1e3
            row["latency_us"] = None if timing.age_ns is None else timing.age_ns / 1e3
        self._poses.write_row(row)

    def add_event(self, kind: Kind, detail: str) -> None:
        utc = datetime.now(UTC).isoformat(timespec="milliseconds")
        self._events.write_row(Event(self.watch_s, utc, kind, detail)._asdict())

    def poses(self) -> Columns:
        return read_columns(self._poses_path)

    def events(self) -> list[Event]:
        path = self.path / EVENTS
        with about(path), path.open(encoding="utf-8", newline="") as file:
            try:
                rows = [*filter(any, csv.reader(file))][1:]
                return [Event(float(at), utc, kind, text.strip()) for at, utc, kind, text in rows]
            except (ValueError, csv.Error):
                raise InputError("it is not as Peewit wrote it") from None

    def _elapsed_s(self) -> float:
        """It never goes back, even if the ground's clock has."""
        if not (events := self.events()):
            return 0.0
        try:
            since = datetime.now(UTC) - datetime.fromisoformat(events[0].utc)
        except (ValueError, TypeError):
            raise InputError(f"{self.path / EVENTS}: it is not as Peewit wrote it") from None
        return max(since.total_seconds(), events[-1].watch_s, *self.poses()["watch_s"][-1:])


def _columns_of(path: Path) -> tuple[str, ...]:
    """A table that was begun without the `edges` column carries on without it."""
    without = POSE_COLUMNS[:-1]
    with about(path), path.open("a+b") as file:
        file.seek(0)
        return without if file.readline() == f"{','.join(without)}\n".encode() else POSE_COLUMNS


def _lock(stack: ExitStack, folder: Path) -> None:
    try:
        fcntl.flock(stack.enter_context((folder / EVENTS).open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"{folder}: another watch is writing there") from None
