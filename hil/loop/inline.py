"""The flight software inside this process, behind a link that is two queues."""

from collections import deque
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from onboard.interface.telemetry import Board
from onboard.link.end import LARGEST_PART_BYTES, End
from onboard.runtime.runner import Runner
from onboard.runtime.store import Store

if TYPE_CHECKING:
    from hil.toolchain.library import Library

Queue = deque[tuple[bytes, NDArray[Any] | None]]


class QueueEnd(End):
    url, max_part_bytes = "inline", LARGEST_PART_BYTES

    def __init__(self, inbox: Queue, outbox: Queue) -> None:
        self.inbox, self.outbox = inbox, outbox

    def close(self) -> None:
        self.inbox.clear()

    def wait(self, timeout_s: float) -> bool:
        return bool(self.inbox)

    def receive(self) -> tuple[bytes, Any]:
        data, pixels = self.inbox.popleft()
        return data, b"" if pixels is None else np.ravel(pixels).view(np.uint8)

    def send(self, data: bytes, pixels: NDArray[Any] | None = None) -> None:
        self.outbox.append((data, pixels))


class InlineEnd(QueueEnd):
    """The flight software works whenever this end waits for it."""

    def __init__(self, state: Path | None = None, library: "Library | None" = None) -> None:
        super().__init__(deque(), deque())
        store = Store(state) if state else None
        emulation = _emulating(library) if library else {}
        self._runner = Runner(QueueEnd(self.outbox, self.inbox), store=store, **emulation)
        self._runner.resume()

    def wait(self, timeout_s: float) -> bool:
        while self.outbox and not self.inbox:
            self._runner.step(0.0)
        return bool(self.inbox)


def _emulating(library: "Library") -> dict[str, Any]:
    """The runner's options. Its clocks stand still, since an emulator's time means nothing."""
    from hil.toolchain.emulated import EmulatedCycle

    board = Board(f"{library.cpu.name}, emulated")
    return {"board": board, "clocks": (int, int), "cycle": partial(EmulatedCycle, library)}
