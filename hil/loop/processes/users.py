"""`--software`: a user's flight software as a process, which never outlives the bench."""

import os
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import AbstractContextManager
from urllib.parse import urlsplit

from hil.loop.processes import keeper, usage
from hil.loop.processes.output import Output
from onboard.interface.errors import InputError, LinkError, require

LINK, BAUD = "{link}", "{baud}"
SAMPLE_S = 0.2  # between looks at its memory, for the sake of children that come and go


def words_of(command: str) -> list[str]:
    """Split as a shell would split it, though no shell runs it."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"--software: {str(error).lower()}") from None
    require(words and "\0" not in command, "--software needs a command")
    if not shutil.which(words[0]):
        is_here = os.path.isfile(words[0])  # noqa: PTH113, since Path drops a leading ./
        reason = "it is not executable, or lacks its ./" if is_here else "there is no such program"
        raise InputError(f"--software: cannot run {words[0]}: {reason}")
    return words


class UsersProcess(AbstractContextManager["UsersProcess"]):
    """It is to listen at `address`, which is a ZeroMQ URL or a serial device."""

    def __init__(self, command: str, address: str, baud: int | None, output: Output) -> None:
        words = [word.replace(LINK, address).replace(BAUD, str(baud)) for word in words_of(command)]
        output.mark(shlex.join(words))
        self._keeper = subprocess.Popen(
            [sys.executable, "-P", "-m", keeper.__name__, str(output.terminal), *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=[output.terminal],
            env=os.environ | {"TERM": "dumb", "NO_COLOR": "1"},
            start_new_session=True,  # Ctrl-C is for the bench, which then stops this in order
        )
        self._address, self._output, self._ending = address, output, ""
        self._peak_bytes = self._sampled_s = 0.0
        output.on_idle = self._sample

    def __exit__(self, *_: object) -> None:
        self._keeper.__exit__(None, None, None)

    def read_url(self) -> str:
        return self._address

    def kill(self) -> None:
        if self._keeper.poll() is None:
            self._keeper.communicate(b"!")
            self._output.mark("The bench killed it.")

    def check(self) -> None:
        """Raise if it has ended."""
        if self._keeper.poll() is not None:
            self._ending = self._ending or self._keeper.communicate()[0].decode().strip() or "ended"
            said = f", having printed: {line}" if (line := self._output.last_line) else ""
            raise LinkError(f"the flight software {self._ending}{said}")

    def usage(self) -> usage.Usage | None:
        """None unless these processes hold the link, and so are more than a client such as ssh."""
        pids = usage.descendants(self._keeper.pid)
        if not self._holds_link(pids):
            return None
        cpu_s, peak_bytes = usage.usage_of(pids)
        cpu_s += usage.children_cpu_s(self._keeper.pid)
        return usage.Usage(cpu_s, max(peak_bytes, self._peak_bytes))

    def _holds_link(self, pids: list[int]) -> bool:
        if self._address.startswith("tcp://"):
            return usage.listens(pids, urlsplit(self._address).port or 0)
        if self._address.startswith("ipc://"):
            return bool(pids)
        return self._address in usage.open_files(pids)

    def _sample(self) -> None:
        if time.monotonic() > self._sampled_s + SAMPLE_S:
            now = usage.usage_of(usage.descendants(self._keeper.pid))
            self._peak_bytes = max(self._peak_bytes, now.peak_memory_bytes)
            self._sampled_s = time.monotonic()
