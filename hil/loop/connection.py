"""Reaching an onboard module: one that the harness starts, or one already running elsewhere."""

import tempfile
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path

from hil.loop.process import OnboardProcess
from hil.loop.wire import Wire
from hil.options import File, Loop
from onboard.link.end import DEFAULT_URL, End
from onboard.link.errors import require
from onboard.link.serial import port
from onboard.link.zeromq import GroundEnd

OWN = ("zmq", "serial", "inline")


@dataclass(frozen=True)
class Route:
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
    def of(cls, loop: Loop) -> "Route":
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
    """Making one starts the module, which gets ready while the caller does; `open` reaches it."""

    def __init__(self, route: Route) -> None:
        self.route, self._lasting, self._life = route, ExitStack(), ExitStack()
        self._process: OnboardProcess | None = None
        with ExitStack() as stack:
            self._state = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="peewit-")))
            if route.link == "serial":
                self._wire = stack.enter_context(Wire(route.baud if route.realtime else None))
            stack.push(self._life)
            self._start()
            self._lasting = stack.pop_all()

    def __exit__(self, *_: object) -> None:
        self._lasting.close()

    def open(self) -> End:
        route, url = self.route, self._process.read_url() if self._process else self.route.link
        end: End
        if route.link == "inline":
            from hil.loop.inline import InlineEnd  # which alone brings numba into this process

            end = InlineEnd(self._state)
        elif route.is_serial:
            device = self._wire.devices[0] if route.is_own else port.parse_url(url)[0]
            end = port.SerialEnd(route.url_of(device))
        else:
            end = GroundEnd(url, Path(route.keys) if route.keys else None)
        return self._life.enter_context(end)

    def check(self) -> None:
        """Raise if the module is known to be dead."""
        if self._process:
            self._process.check()

    def kill(self) -> None:
        """With SIGKILL, and start it again at once as a supervisor would."""
        if self._process:
            self._process.kill()
        self._life.close()
        self._start()

    def _start(self) -> None:
        route = self.route
        if route.link in ("zmq", "serial"):
            url = route.url_of(self._wire.devices[1]) if route.is_serial else "tcp://127.0.0.1:*"
            options = [f"--link={url}", f"--state={self._state}", "--max-frame-mb=128"]
            options += [f"--keys={route.keys}"] if route.keys else []
            options += [] if route.realtime else ["--no-realtime"]
            self._process = self._life.enter_context(OnboardProcess(*options))
