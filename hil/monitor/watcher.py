"""What is done with each message from the module."""

import math
import time
from collections import deque
from collections.abc import Callable

from hil.console import printable
from hil.formats.results.watch import Kind, WatchFolder
from hil.monitor.contact import Contact
from hil.monitor.snapshot import save_snapshot
from onboard.interface.errors import InputError, LinkError
from onboard.interface.messages import Configure, Message, Picture, Pose, Refusal
from onboard.interface.schema import plain
from onboard.interface.telemetry import Overview, Snapshot, Timing
from onboard.link.codec import crc_of

RECENT_S = 2.0  # over which rates and latencies are shown
SNAPSHOT_PATIENCE_S = 60.0
ROUTINE = ("superseded", "unseen_frames", "frozen_frames", "restarts")  # never an event
MANY = ("_frames", "_packets")  # and those that are an event only when they leave zero


class Watcher:
    """`say` is told of each event, as it is written to the folder."""

    def __init__(
        self,
        contact: Contact,
        folder: WatchFolder,
        setup: Configure | None,
        say: Callable[[str], None],
    ) -> None:
        self.contact, self._folder, self._setup, self._say = contact, folder, setup, say
        self._setup_crc = crc_of(setup) if setup else None
        self.overview: Overview | None = None
        self.pose: Pose | None = None
        self.recent: deque[tuple[float, Timing]] = deque()  # of frames that had pixels
        self.is_in_contact = self.wants_snapshot = False
        self._unwritten: Pose | None = None  # until its timing comes
        self._snapshot_asked_at_s = -math.inf
        self._last_notice = ""

    def step(self, timeout_s: float) -> None:
        try:
            if message := self.contact.receive(timeout_s):
                self._take(message)
        except InputError as error:
            self._notice(f"a message could not be read: {error}")
        now_s = time.monotonic()
        while self.recent and self.recent[0][0] < now_s - RECENT_S:
            self.recent.popleft()
        if self.is_in_contact and self.contact.is_silent:
            self.is_in_contact = False
            self.record("silence", "the module has stopped answering")
        is_free = now_s - self._snapshot_asked_at_s > SNAPSHOT_PATIENCE_S
        has_frames = self.recent and now_s - self.recent[-1][0] < timeout_s
        if self.wants_snapshot and self.is_in_contact and has_frames and is_free:
            self.wants_snapshot, self._snapshot_asked_at_s = False, now_s
            self.contact.send(Snapshot())

    def finish(self) -> None:
        self._write_pose(None)
        self._folder.add_event("stopped", "")

    def record(self, kind: Kind, detail: str) -> None:
        detail = printable(detail, 400)
        self._folder.add_event(kind, detail)
        self._say(f"{kind}: {detail}")

    def _take(self, message: Message) -> None:
        match message:
            case Pose():
                self._write_pose(None)
                self.pose = self._unwritten = message
            case Timing():
                self._write_pose(message)
            case Overview():
                self._take_overview(message)
            case Picture():
                self._snapshot_asked_at_s = -math.inf
                pixels = self.contact.pixels_of(message)
                self.record("snapshot", save_snapshot(self._folder.path, message, pixels))
            case Refusal():
                if "'Watch'" in message.reason:
                    raise LinkError("the flight software cannot be watched; upgrade it")
                self._snapshot_asked_at_s = -math.inf
                self._notice(f"the module refused: {message.reason}")

    def _write_pose(self, timing: Timing | None) -> None:
        if pose := self._unwritten:
            self._unwritten, timing = (
                None,
                timing if timing and timing.frame == pose.frame else None,
            )
            self._folder.add_pose(pose, timing)
            if timing and timing.age_ns is not None:
                self.recent.append((time.monotonic(), timing))

    def _take_overview(self, now: Overview) -> None:
        before, self.overview = self.overview, now
        if before and before.start_id != now.start_id:
            before, self.pose, self._snapshot_asked_at_s = None, None, -math.inf
            self.recent.clear()
            self.record("restart", "the module has restarted")
        if not self.is_in_contact:
            self.is_in_contact, self._snapshot_asked_at_s = True, -math.inf
            self.record("contact", f"{now.software}, up for {now.health.uptime_s:.0f} s")
        if not before and self._setup and now.setup_crc != self._setup_crc:
            self.contact.send(self._setup)
            self.record("camera", "the calibration and the target were sent to the module")
        elif not before or before.camera != now.camera:
            self.record("camera", camera_words(now))
        if before and before.setup_crc != now.setup_crc != self._setup_crc:
            self.record("notice", "another program has changed the calibration or the target")
        if faults := _new_faults(counters_of(before) if before else {}, counters_of(now)):
            self.record("faults", faults)

    def _notice(self, text: str) -> None:
        if text != self._last_notice:
            self._last_notice = text
            self.record("notice", text)


def camera_words(overview: Overview) -> str:
    if not (camera := overview.camera):
        return "the module has none; start it with --capture"
    advice = "; give --camera and --target" * (overview.setup_crc is None)
    return f"{camera.device}: {camera.problem or camera.mode}{advice}"


def counters_of(overview: Overview) -> dict[str, int]:
    return {name: count for name, count in plain(overview.health.counters).items() if count}


def _new_faults(before: dict[str, int], now: dict[str, int]) -> str:
    return ", ".join(
        f"{name} {count}"
        for name, count in now.items()
        if count != before.get(name)
        and name not in ROUTINE
        and not (name in before and name.endswith(MANY))
    )
