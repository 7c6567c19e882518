"""Reaching the flight software: a process that the bench starts, or one that runs elsewhere."""

import socket
import sys
import tempfile
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path

from hil.formats.files.reading import File
from hil.loop.options import Loop
from hil.loop.processes.output import Output
from hil.loop.processes.own import OwnProcess
from hil.loop.processes.usage import Usage
from hil.loop.processes.users import LINK, UsersProcess, words_of
from hil.loop.wire import Wire
from hil.sources.source import Source
from hil.toolchain.cpus import Cpu, cpu_named
from hil.toolchain.orders import Orders
from hil.toolchain.zig import check_installed
from onboard.interface.errors import require
from onboard.link.end import DEFAULT_URL, End
from onboard.link.serial import port
from onboard.link.zeromq.ends import GroundEnd

MADE_BY_THE_BENCH = ("zmq", "serial", "inline")


@dataclass(frozen=True)
class LinkSettings:
    """`link` is one of `MADE_BY_THE_BENCH`, or a URL."""

    link: str = "zmq"
    realtime: bool = False
    stated_baud: int | None = None
    keys: File | None = None
    software: str | None = None
    cpu: Cpu | None = None  # that is emulated, inside this process

    def __post_init__(self) -> None:
        require(
            not self.is_url or self.is_serial or "://" in self.link,
            f"--link {self.link}: give zmq, serial, inline, or a URL such as {DEFAULT_URL} "
            "or serial:///dev/ttyUSB0",
        )
        require(self.stated_baud is None or self.is_serial, "--baud is for a serial link")
        require(not (self.keys and self.is_serial), "--keys is for ZeroMQ, and this link is serial")
        require(not (self.keys and self.link == "inline"), "--keys is for ZeroMQ")
        require(
            not self.cpu or (self.link == "inline" and not (self.realtime or self.software)),
            "--cpu runs in lockstep inside the bench, so leave out --link, --clock and --software",
        )
        if self.stated_baud is not None:
            port.checked_baud(self.stated_baud)
        if self.software is not None:
            require(self.link != "inline", "--software needs a link: zmq, serial or a URL")
            words_of(self.software)
            require(
                self.is_url or LINK in self.software,
                f"--software: write {LINK} where the command takes the address to listen at, "
                "or give that address as --link",
            )

    @classmethod
    def of(cls, loop: Loop, can_emulate: bool = False) -> "LinkSettings":
        require(can_emulate or not loop.cpu, "only `run` and `replay` can emulate a CPU")
        require(
            not loop.cpu or loop.slowdown == 1,
            "--cpu counts and does not time, so has no --slowdown",
        )
        require(loop.clock in ("lockstep", "realtime"), "the clock is 'lockstep' or 'realtime'")
        cpu = None if loop.cpu is None else cpu_named(loop.cpu)
        link = "inline" if cpu and loop.link == "zmq" and not loop.software else loop.link
        return cls(link, loop.clock == "realtime", loop.baud, loop.keys, loop.software, cpu)

    @property
    def is_url(self) -> bool:
        return self.link not in MADE_BY_THE_BENCH

    @property
    def is_own(self) -> bool:
        """The bench starts Peewit's own flight software, which alone is trusted to time itself."""
        return not (self.is_url or self.software)

    @property
    def can_kill(self) -> bool:
        return bool(self.software) or not self.is_url

    @property
    def is_serial(self) -> bool:
        return self.link == "serial" or port.is_serial(self.link)

    @property
    def baud(self) -> int | None:
        if not self.is_serial:
            return None
        in_url = port.parse_url(self.link)[1] if self.is_url else None
        return self.stated_baud or in_url or port.DEFAULT_BAUD

    @property
    def paced_baud(self) -> int | None:
        """In lockstep, the bench's own serial line passes bytes as fast as it can."""
        return self.baud if self.realtime or self.is_url else None

    def fitted(self, source: Source) -> Source:
        """A serial line has no room for whole frames, so they are read in windows."""
        return source.in_windows() if self.is_serial else source

    def options(self) -> list[str]:
        """As the command line gives them, without those that have their defaults."""
        values = {
            "software": self.software,
            "cpu": self.cpu and self.cpu.name,
            "link": self.link != "zmq" and not self.cpu and self.link,
            "baud": self.stated_baud,
            "keys": self.keys,
            "clock": self.realtime and "realtime",
        }
        return [f"--{option}={value}" for option, value in values.items() if value]

    def url_of(self, device: str) -> str:
        return f"{port.SCHEME}{device}?baud={self.baud}"


class Connection(AbstractContextManager["Connection"]):
    """Making one starts the flight process, which gets ready while the caller does.

    What a user's software prints goes to the file `output`, or else to standard error.
    `orders` are built into the library of an emulated CPU.
    """

    def __init__(
        self, settings: LinkSettings, output: Path | None = None, orders: Orders | None = None
    ) -> None:
        self._library = None
        if settings.cpu and orders:
            check_installed()
            from hil.toolchain.library import build_library

            self._library = build_library(settings.cpu, orders)
        self.settings, self._lasting, self._current_process = settings, ExitStack(), ExitStack()
        self._process: OwnProcess | UsersProcess | None = None
        with ExitStack() as stack:
            self._state = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="peewit-")))
            self.address = settings.link  # where the flight software is to listen
            if settings.link == "serial":
                self._wire = stack.enter_context(Wire(settings.paced_baud))
                self.address = self._wire.devices[1]
            elif settings.link == "zmq":
                self.address = _reserve_port(stack) if settings.software else "tcp://127.0.0.1:*"
            if settings.software:
                self._output = stack.enter_context(Output(output))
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
            from hil.loop.inline import InlineEnd  # which alone needs the flight code

            end = InlineEnd(self._state, self._library)
        elif settings.is_serial:
            device = port.parse_url(url)[0] if settings.is_url else self._wire.devices[0]
            end = port.SerialEnd(settings.url_of(device))
        else:
            end = GroundEnd(url, Path(settings.keys) if settings.keys else None)
        return self._current_process.enter_context(end)

    def check(self) -> None:
        """Raise if the flight process is known to be dead."""
        if self._process:
            self._process.check()

    def usage(self) -> Usage | None:
        """Since the flight process started, if the bench can measure it."""
        return self._process.usage() if self._process else None

    def kill(self) -> None:
        """With SIGKILL, and start it again at once as a supervisor would."""
        if self._process:
            self._process.kill()
        self._current_process.close()
        if self.settings.link == "serial":
            self._wire.release()
        self._start()

    def _start(self) -> None:
        settings, enter = self.settings, self._current_process.enter_context
        if command := settings.software:
            self._process = enter(UsersProcess(command, self.address, settings.baud, self._output))
        elif settings.link in ("zmq", "serial"):
            url = settings.url_of(self.address) if settings.is_serial else self.address
            options = [f"--link={url}", f"--state={self._state}", "--max-frame-mb=128"]
            options += [f"--keys={settings.keys}"] if settings.keys else []
            options += [] if settings.realtime else ["--no-realtime"]
            self._process = enter(OwnProcess(*options))


def _reserve_port(stack: ExitStack) -> str:
    """Linux gives nobody else a port that is bound, yet ZeroMQ can still listen on this one."""
    holder = stack.enter_context(socket.socket())
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    url = f"tcp://127.0.0.1:{holder.getsockname()[1]}"
    if sys.platform != "linux":
        holder.close()
    return url
