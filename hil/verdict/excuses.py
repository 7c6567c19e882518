"""The two reasons for which a frame is not held to its deadline."""

import math

from hil.loop.result import StepResult
from onboard.interface.messages import Configure
from onboard.link.serial.delivery import BITS_PER_BYTE

REASONS = {
    "fault": "lost, delayed or spoilt by a fault",
    "acquisition": "before the first lock over the serial line",
}
LOCKS_NEEDED = 2  # in a row, since one frame gives no motion
SEARCH_S = 0.5  # for the first acquisition, besides the time that its bytes take
SEARCH_FRAMES = 2  # the most that those bytes may be


class Acquisition:
    """Over a serial line in real time, finding the target takes many periods.

    That excuses the frames until the first lock, but only for as long as the line explains it.
    """

    def __init__(self, setup: Configure | None = None, baud: int | None = None) -> None:
        self._locks_needed = LOCKS_NEEDED if baud and setup and setup.windows else 0
        self._byte_s, self._moved, self._began_s = BITS_PER_BYTE / (baud or math.inf), 0, math.inf

    def excuses(self, result: StepResult) -> bool:
        """Ask once for each step, in order."""
        step = result.step
        if not (self._locks_needed and step.frame):
            return False
        self._began_s, self._moved = min(self._began_s, step.t_s), self._moved + result.link_bytes
        line_s = min(self._moved, SEARCH_FRAMES * step.frame.pixels.nbytes) * self._byte_s
        if step.t_s - self._began_s > SEARCH_S + 2 * line_s:
            self._locks_needed = 0
        elif result.is_answered:
            self._locks_needed = self._locks_needed - 1 if result.is_locked else LOCKS_NEEDED
        return self._locks_needed > 0
