"""The flight software inside this process, behind a link that is two queues."""

from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.link.end import LARGEST_PART_BYTES, End
from onboard.runtime.runner import Runner
from onboard.runtime.store import Store

Queue = deque[tuple[bytes, NDArray[Any] | None]]


class QueueEnd(End):
    url, max_part_bytes = "inline", LARGEST_PART_BYTES

    def __init__(self, inbox: Queue, outbox: Queue) -> None:
        self.inbox, self.outbox = inbox, outbox

    def close(self) -> None:
        self.inbox.clear()

    def wait(self, timeout_s: float) -> bool:
        return bool(self.inbox)

    def receive(self, buffer: NDArray[np.uint8]) -> tuple[bytes, int]:
        data, pixels = self.inbox.popleft()
        if pixels is None:
            return data, 0
        raw = np.ascontiguousarray(pixels).reshape(-1).view(np.uint8)
        buffer[: raw.size] = raw[: buffer.size]
        return data, raw.size

    def send(self, data: bytes, pixels: NDArray[Any] | None = None) -> None:
        self.outbox.append((data, pixels))


class InlineEnd(QueueEnd):
    """The flight software works whenever this end waits for it."""

    def __init__(self, state: Path | None = None) -> None:
        super().__init__(deque(), deque())
        store = Store(state) if state else None
        self._runner = Runner(QueueEnd(self.outbox, self.inbox), store=store)
        self._runner.resume()

    def wait(self, timeout_s: float) -> bool:
        while self.outbox and not self.inbox:
            self._runner.step(0.0)
        return bool(self.inbox)
