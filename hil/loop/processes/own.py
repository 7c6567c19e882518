"""Peewit's own flight software as a process, which never outlives the bench."""

import os
import select
import subprocess
import sys
from contextlib import AbstractContextManager

from hil.loop.processes.keeper import how_it_ended
from hil.loop.processes.usage import IS_MEASURABLE, Usage, usage_of
from onboard.interface.errors import LinkError

START_TIMEOUT_S = 60.0
STOP_TIMEOUT_S = 1.0


class OwnProcess(AbstractContextManager["OwnProcess"]):
    """`options` are the flight program's."""

    def __init__(self, *options: str) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "onboard", *options, f"--parent={os.getpid()}"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # idle threads would only add jitter
            text=True,
            start_new_session=True,  # Ctrl-C is for the bench, which then stops this in order
        )

    def __exit__(self, *_: object) -> None:
        with self._process:
            self._process.terminate()
            try:
                self._process.wait(STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                self._process.kill()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def check(self) -> None:
        """Raise if the process has ended."""
        if (status := self._process.poll()) is not None:
            raise LinkError(f"the onboard process {how_it_ended(status)}")

    def usage(self) -> Usage | None:
        return usage_of([self._process.pid]) if IS_MEASURABLE else None

    def read_url(self) -> str:
        """Where it listens, as soon as it does."""
        assert self._process.stdout is not None
        ready, _, _ = select.select([self._process.stdout], [], [], START_TIMEOUT_S)
        if not ready or not (url := self._process.stdout.readline().strip()):
            raise LinkError("the onboard process did not start")
        return url
