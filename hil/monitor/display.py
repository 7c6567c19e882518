"""The terminal: the module's state as it changes, and the keys that the user presses."""

import math
import os
import select
import statistics
import sys
import termios
import time
import tty
from contextlib import AbstractContextManager, ExitStack, suppress

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from hil.console import printable
from hil.monitor.watcher import Watcher, camera_words, counters_of
from onboard.interface.messages import Pose

REDRAW_S = 0.2
LINE_S = 2.0  # between lines, where nothing can be redrawn
COLOURS = {"tracking": "green", "coasting": "yellow"}


class Display(AbstractContextManager["Display"]):
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._stack, self._shown_at_s = ExitStack(), time.monotonic()
        self._live = None
        if self._console.is_terminal and not self._console.is_dumb_terminal:
            live = Live(console=self._console, auto_refresh=False, transient=True)
            self._live = self._stack.enter_context(live)
        self._keyboard = _take_keyboard(self._stack)

    def __exit__(self, *_: object) -> None:
        with suppress(OSError, termios.error):  # the terminal may have gone
            self._stack.close()

    def say(self, text: str) -> None:
        with suppress(OSError):
            self._console.print(f"{time.strftime('%H:%M:%S')} {text}", soft_wrap=True)

    def keys(self) -> str:
        """Those pressed since the last call."""
        with suppress(OSError):
            if self._keyboard is not None and select.select([self._keyboard], [], [], 0)[0]:
                return os.read(self._keyboard, 64).decode(errors="ignore").lower()
        return ""

    def show(self, watcher: Watcher) -> None:
        if time.monotonic() - self._shown_at_s < (REDRAW_S if self._live else LINE_S):
            return
        self._shown_at_s, facts = time.monotonic(), facts_of(watcher)
        if not self._live:
            brief = ("Status", "Position", "Angular rate", "Frames", "Latency")
            self.say("; ".join(facts[name] for name in brief if name in facts))
            return
        if self._keyboard is not None:
            facts["Keys"] = "s for a snapshot, q to stop"
        table = Table.grid(padding=(0, 2))
        for name, words in facts.items():
            colour = COLOURS.get(words, "red") if name == "Status" else ""
            table.add_row(Text(name, "bold"), Text(printable(words, 400), colour))
        with suppress(OSError):
            self._live.update(table, refresh=True)


def facts_of(watcher: Watcher) -> dict[str, str]:
    """A pose is never shown once its module has gone quiet."""
    overview, pose = watcher.overview, watcher.pose
    if not (overview and watcher.is_in_contact):
        return {"Status": "no contact; is the module running, with the same --keys?"}
    facts = _of_pose(pose) if pose else {"Status": "no frames yet"}
    if len(recent := watcher.recent) > 1:
        rate_hz = (len(recent) - 1) / max(recent[-1][0] - recent[0][0], 1e-3)
        ages_ms = [(timing.age_ns or 0) / 1e6 for _, timing in recent]
        work_ms = statistics.median(timing.processing_ns for _, timing in recent) / 1e6
        facts["Frames"] = f"{rate_hz:.1f} Hz, {recent[-1][1].dropped} superseded"
        facts["Latency"] = (
            f"{statistics.median(ages_ms):.1f} ms from exposure to pose, at most "
            f"{max(ages_ms):.1f} ms, of which {work_ms:.2f} ms is processing"
        )
    health, counters = overview.health, counters_of(overview)
    facts["Camera"] = camera_words(overview)
    if overview.state:
        facts["Autopilot"] = overview.state
    facts["Module"] = (
        f"up for {health.uptime_s:.0f} s, {health.memory_bytes / 1e6:.0f} MB, "
        f"round trip {1e3 * (watcher.contact.round_trip_s or 0):.1f} ms"
    )
    facts["Counters"] = ", ".join(f"{name} {n}" for name, n in counters.items()) or "all zero"
    return facts


def _of_pose(pose: Pose) -> dict[str, str]:
    facts = {"Status": pose.status + ", ambiguous" * pose.ambiguous}
    counts = {"landmarks": len(pose.landmarks), "edge points": pose.edge_count}
    measured = "".join(f", {count} {noun}" for noun, count in counts.items() if count)
    fit = f"{measured}, {pose.rms_px:.2f} px RMS" if pose.rms_px else ""
    facts["Frame"] = f"{pose.frame} at {pose.t_s:.3f} s{fit}"
    if pose.position_m and pose.quaternion:
        facts["Position"] = f"{_listed(pose.position_m, 4)} m"
        facts["Quaternion"] = _listed(pose.quaternion, 4)
    if pose.velocity_m_s and pose.rate_rad_s:
        facts["Velocity"] = f"{_listed(pose.velocity_m_s, 4)} m/s"
        rate = f"{_listed(tuple(map(math.degrees, pose.rate_rad_s)), 2)} °/s"
        facts["Angular rate"] = "too fast for the frame rate" if pose.aliased else rate
    return facts


def _listed(values: tuple[float, ...], decimals: int) -> str:
    return " ".join(f"{value:+.{decimals}f}" for value in values)


def _take_keyboard(stack: ExitStack) -> int | None:
    """Keys then come one by one, with no echo. A job in the background leaves them alone."""
    with suppress(OSError, ValueError, AttributeError, termios.error):
        keyboard = sys.stdin.fileno()
        if os.tcgetpgrp(keyboard) == os.getpgrp():
            stack.callback(
                termios.tcsetattr, keyboard, termios.TCSANOW, termios.tcgetattr(keyboard)
            )
            tty.setcbreak(keyboard)
            return keyboard
    return None
