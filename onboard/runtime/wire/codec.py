"""The kernels that read and write, with their memory."""

import numpy as np

from onboard.attitude.pilot import Pilot
from onboard.kernels.entries import compiled
from onboard.kernels.record import handle, memory_of
from onboard.runtime.stopwatch import Stopwatch
from onboard.runtime.wire.reading import Inbox, read_message
from onboard.runtime.wire.writing import Outbox, write_commands, write_pose, write_timing
from onboard.vision.estimators.state import TrackerState

ENTRIES = read_message, write_pose, write_commands, write_timing


class PlainCodec:
    """`read` fills in `frame` or `sensors`. Those are handles, as is any record passed in."""

    def __init__(self) -> None:
        self.inbox, outbox = Inbox.new(), Outbox.new()
        self._in, self._out = handle(self.inbox), handle(outbox)
        self._data = np.asarray(outbox)["data"].data
        self.frame, self.sensors = handle(self.inbox.frame), handle(self.inbox.sensors)
        self._sequence = memory_of(self.inbox).cast("q")
        self._read, self._pose, self._commands, self._timing = compiled(*ENTRIES)

    def read(self, data: bytes) -> tuple[int, int]:
        """Its kind, and its sequence number unless that is `OTHER`."""
        return self._read(self._in, data), self._sequence[0]

    def pose(self, sequence: int, state: TrackerState) -> bytes:
        return self._data[: self._pose(self._out, sequence, state)].tobytes()

    def commands(self, sequence: int, pilot: Pilot) -> bytes:
        return self._data[: self._commands(self._out, sequence, pilot)].tobytes()

    def timing(self, sequence: int, watch: Stopwatch, dropped: int, age_ns: int = -1) -> bytes:
        """Of the last pose or commands."""
        size = self._timing(self._out, sequence, watch.stages_ns, watch.cpu_ns, dropped, age_ns)
        return self._data[:size].tobytes()
