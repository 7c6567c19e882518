"""What a user's flight software prints.

It is given a terminal, on which C and Python flush every line, so a SIGKILL loses nothing.
"""

import os
import select
import sys
import threading
import tty
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from hil.console import printable
from hil.formats.files.signature import COMMENT

HEAD_BYTES = 8 << 20  # kept from the start of the output
TAIL_BYTES = 64 << 10  # and from its end
IDLE_S = 0.25


class Output(AbstractContextManager["Output"]):
    """`terminal` is for the process to write to. With no `path`, it goes to standard error."""

    def __init__(self, path: Path | None) -> None:
        self._file = path.open("wb", buffering=0) if path else None
        self._write(COMMENT.encode() if path else b"")
        (self._reader, self.terminal), self._bell = os.openpty(), os.pipe()
        tty.setraw(self.terminal)
        self._size, self._tail, self._lock = 0, b"", threading.Lock()
        self.on_idle: Callable[[], object] = lambda: None  # called a few times a second
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        os.write(self._bell[1], b"!")
        self._thread.join()
        self._drain()
        if (beyond := self._size - HEAD_BYTES) > 0:
            lost = beyond - TAIL_BYTES
            self._write(f"\n# {lost:,} bytes are left out here.\n".encode() * (lost > 0))
            self._write(self._tail[-beyond:])
        for descriptor in (self._reader, self.terminal, *self._bell):
            os.close(descriptor)
        if self._file:
            self._file.close()

    @property
    def last_line(self) -> str:
        self._drain()
        return printable(self._tail.decode(errors="replace").strip().rpartition("\n")[2])

    def mark(self, remark: str) -> None:
        """Add a line of the bench's own."""
        self._drain()
        with self._lock:
            self._keep(f"# {remark}\n".encode() if self._file else b"")

    def _listen(self) -> None:
        while self._bell[0] not in select.select([self._reader, self._bell[0]], [], [], IDLE_S)[0]:
            self._drain()
            self.on_idle()

    def _drain(self) -> None:
        with self._lock:
            for _ in range(64):  # since it may never stop printing
                if not select.select([self._reader], [], [], 0)[0]:
                    return
                self._keep(os.read(self._reader, TAIL_BYTES))

    def _keep(self, data: bytes) -> None:
        self._write(data[: max(HEAD_BYTES - self._size, 0)])
        self._size, self._tail = self._size + len(data), (self._tail + data)[-TAIL_BYTES:]

    def _write(self, data: bytes) -> None:
        with suppress(OSError):  # a full disk must not leave the software blocked on a print
            if self._file:
                self._file.write(data)
            elif data:
                print(data.decode(errors="replace"), end="", file=sys.stderr, flush=True)
