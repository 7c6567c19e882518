"""The parent of a user's flight software, which ends all that it started when the bench lets go.

Its arguments are a descriptor for the command's output, and then the command. The bench lets go by
closing this process's standard input, which also happens if the bench is killed. A byte sent
first asks for SIGKILL with no warning. If the command ends by itself, one line says how.
"""

import ctypes
import os
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress

from hil.loop.processes.usage import descendants

GRACE_S = 1.0  # between SIGTERM and SIGKILL
LOOK_S = 0.02
PR_SET_CHILD_SUBREAPER = 36


def how_it_ended(status: int) -> str:
    return f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"


class Keeper:
    def __init__(self, command: list[str], output: int) -> None:
        if sys.platform == "linux":  # so that a daemon's orphans stay within reach
            ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
        self._first = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
        )
        self._status = 0

    def watch(self) -> None:
        """A launcher may exit with status 0, and leave its children to do the work."""
        while not select.select([sys.stdin], [], [], LOOK_S)[0]:
            if not self._any_left() or self._status:
                print(how_it_ended(self._status), flush=True)
                return
        if not os.read(sys.stdin.fileno(), 1):
            self._signal_all(signal.SIGTERM)
            end_s = time.monotonic() + GRACE_S
            while self._any_left() and time.monotonic() < end_s:
                time.sleep(LOOK_S / 10)

    def kill_all(self) -> None:
        self._signal_all(signal.SIGKILL)
        while self._any_left():
            time.sleep(LOOK_S / 10)
            self._signal_all(signal.SIGKILL)

    def _any_left(self) -> bool:
        """Once those that have ended are reaped."""
        try:
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == self._first.pid:
                    self._status = self._first.returncode = os.waitstatus_to_exitcode(ended[1])
        except ChildProcessError:
            return False
        return True

    def _signal_all(self, number: int) -> None:
        group = [-self._first.pid]  # all that there is to go by, where /proc is missing
        for pid in descendants(os.getpid()) or group * (sys.platform != "linux"):
            with suppress(OSError):
                os.kill(pid, number)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        keeper = Keeper(sys.argv[2:], int(sys.argv[1]))
    except OSError as error:
        print(f"could not be started: {(error.strerror or str(error)).lower()}", flush=True)
        return
    try:
        with suppress(KeyboardInterrupt, BrokenPipeError):
            keeper.watch()
    finally:
        keeper.kill_all()


if __name__ == "__main__":
    main()
