"""Reaching the flight software: a process that the bench starts, or one that runs elsewhere."""

import tempfile
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path

from hil.formats.files.reading import File
from hil.loop.options import Loop
from hil.loop.process import OnboardProcess
from hil.loop.wire import Wire
from onboard.interface.errors import require
from onboard.link.end import DEFAULT_URL, End
from onboard.link.serial import port
from onboard.link.zeromq.ends import GroundEnd

OWN = ("zmq", "serial", "inline")


@dataclass(frozen=True)
class LinkSettings:
    """`link` is one of `OWN`, or a URL."""

    link: str = "zmq"
    realtime: bool = False
    stated_baud: int | None = None
    keys: File | None = None

    def __post_init__(self) -> None:
        require(
            self.is_own or self.is_serial or "://" in self.link,
            f"--link {self.link}: give zmq, serial, inline, or a URL such as {DEFAULT_URL} "
            "or serial:///dev/ttyUSB0",
        )
        require(self.stated_baud is None or self.is_serial, "--baud is for a serial link")
        require(not (self.keys and self.is_serial), "--keys is for ZeroMQ, and this link is serial")
        require(not (self.keys and self.link == "inline"), "--keys is for ZeroMQ")
        if self.stated_baud is not None:
            port.checked_baud(self.stated_baud)

    @classmethod
    def of(cls, loop: Loop) -> "LinkSettings":
        require(loop.clock in ("lockstep", "realtime"), "the clock is 'lockstep' or 'realtime'")
        return cls(loop.link, loop.clock == "realtime", loop.baud, loop.keys)

    @property
    def is_own(self) -> bool:
        return self.link in OWN

    @property
    def is_serial(self) -> bool:
        return self.link == "serial" or port.is_serial(self.link)

    @property
    def baud(self) -> int | None:
        if not self.is_serial:
            return None
        in_url = None if self.is_own else port.parse_url(self.link)[1]
        return self.stated_baud or in_url or port.DEFAULT_BAUD

    def url_of(self, device: str) -> str:
        return f"{port.SCHEME}{device}?baud={self.baud}"


class Connection(AbstractContextManager["Connection"]):
    """Making one starts the flight process, which gets ready while the caller does."""

    def __init__(self, settings: LinkSettings) -> None:
        self.settings, self._lasting, self._current_process = settings, ExitStack(), ExitStack()
        self._process: OnboardProcess | None = None
        with ExitStack() as stack:
            self._state = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="peewit-")))
            if settings.link == "serial":
                self._wire = stack.enter_context(Wire(settings.baud if settings.realtime else None))
            stack.push(self._current_process)
            self._start()
            self._lasting = stack.pop_all()

    def __exit__(self, *_: object) -> None:
        self._lasting.close()

    def open(self) -> End:
        settings = self.settings
        url = self._process.read_url() if self._process else settings.link
        end: End
        if settings.link == "inline":
            from hil.loop.inline import InlineEnd  # which alone brings numba into this process

            end = InlineEnd(self._state)
        elif settings.is_serial:
            device = self._wire.devices[0] if settings.is_own else port.parse_url(url)[0]
            end = port.SerialEnd(settings.url_of(device))
        else:
            end = GroundEnd(url, Path(settings.keys) if settings.keys else None)
        return self._current_process.enter_context(end)

    def check(self) -> None:
        """Raise if the flight process is known to be dead."""
        if self._process:
            self._process.check()

    def kill(self) -> None:
        """With SIGKILL, and start it again at once as a supervisor would."""
        if self._process:
            self._process.kill()
        self._current_process.close()
        self._start()

    def _start(self) -> None:
        settings = self.settings
        if settings.link in ("zmq", "serial"):
            is_serial = settings.is_serial
            url = settings.url_of(self._wire.devices[1]) if is_serial else "tcp://127.0.0.1:*"
            options = [f"--link={url}", f"--state={self._state}", "--max-frame-mb=128"]
            options += [f"--keys={settings.keys}"] if settings.keys else []
            options += [] if settings.realtime else ["--no-realtime"]
            self._process = self._current_process.enter_context(OnboardProcess(*options))
