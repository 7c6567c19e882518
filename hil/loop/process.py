"""An onboard process of the harness's own, which never outlives it."""

import os
import select
import subprocess
import sys
from contextlib import AbstractContextManager

from onboard.link.errors import LinkError

START_TIMEOUT_S = 60.0
STOP_TIMEOUT_S = 1.0


class OnboardProcess(AbstractContextManager["OnboardProcess"]):
    """Listens on a free loopback port, at `url`."""

    def __init__(self) -> None:
        options = ["--link", "tcp://127.0.0.1:*", "--parent", str(os.getpid())]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "onboard", *options],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # idle threads would only add jitter
            text=True,
            start_new_session=True,  # Ctrl-C is for the harness, which then stops this in order
        )
        self.pid = self._process.pid
        try:
            self.url = self._read_url()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        with self._process:
            self._process.terminate()
            try:
                self._process.wait(STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                self._process.kill()

    def check(self) -> None:
        """Raise if the process has ended."""
        status = self._process.poll()
        if status is not None:
            how = (
                f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
            )
            raise LinkError(f"the onboard process {how}")

    def _read_url(self) -> str:
        assert self._process.stdout is not None
        ready, _, _ = select.select([self._process.stdout], [], [], START_TIMEOUT_S)
        if not ready or not (url := self._process.stdout.readline().strip()):
            raise LinkError("the onboard process did not start")
        return url
