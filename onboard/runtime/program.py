"""The flight program: listen, serve, and stop cleanly when told to."""

import argparse
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

from onboard.interface.errors import InputError, PeewitError, require
from onboard.interface.messages import Configure, Refusal
from onboard.interface.telemetry import Board
from onboard.link.end import DEFAULT_URL, MAX_PART_BYTES, End
from onboard.link.serial.port import SerialEnd, is_serial
from onboard.link.zeromq.ends import OnboardEnd
from onboard.runtime import realtime, systemd
from onboard.runtime.capture.device import NO_CAMERA, Request
from onboard.runtime.realtime import DEFAULT_PRIORITY
from onboard.runtime.store import Store

if TYPE_CHECKING:
    from onboard.runtime.capture.feed import Feed
    from onboard.runtime.runner import Runner

STOP_SIGNALS = (
    *(signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT),
    *(signal.SIGUSR1, signal.SIGUSR2, signal.SIGALRM, signal.SIGXCPU),
)
HELP = {
    "link": "Where to listen: tcp://ADDRESS:PORT, or serial://DEVICE?baud=N.",
    "keys": "Admit only the ground's key from this folder, and encrypt.",
    "allow_remote": "Listen beyond loopback with no keys.",
    "max_frame_mb": "Hang up on a larger frame or message.",
    "capture": "Take frames from this camera, or from standard input if it is -, not the link.",
    "pixel_format": "Such as GREY (a pipe's default), Y10, YUYV, NV12, SRGGB10 or MJPEG.",
    "rate_hz": "Set the camera's frame rate, or state a pipe's.",
    "exposure_ms": "Set the exposure, and switch off automatic exposure.",
    "gain": "Set the gain, in the driver's units, and switch off automatic gain.",
    "row_bytes": "In a pipe whose rows are padded: the bytes from one row to the next.",
    "state": "Save the configuration here, and resume from it.",
    "realtime": "Ask for no core, priority or locked memory.",
    "core": "To be pinned to; the last isolated one, or else the last, if not given.",
    "priority": "Under SCHED_FIFO.",
}


@dataclass(frozen=True)
class Settings:
    """The command line's options."""

    link: str = DEFAULT_URL
    keys: Path | None = None
    allow_remote: bool = False
    max_frame_mb: int = MAX_PART_BYTES >> 20
    capture: Request = NO_CAMERA
    state: Path | None = None
    realtime: bool = True
    core: int | None = None
    priority: int = DEFAULT_PRIORITY
    announce: bool = True  # what was granted; the bench asks for that itself

    def __post_init__(self) -> None:
        require(4 <= self.max_frame_mb <= 128, "--max-frame-mb must be from 4 to 128")
        require(1 <= self.priority <= 99, "--priority must be from 1 to 99")
        require(self.core is None or self.core >= 0, "--core counts from 0")


def fly(settings: Settings, setup: Configure | None = None) -> None:
    """Serve until a signal stops it. The first line printed is the address being listened on."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # nothing to finish while starting
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        link = stack.enter_context(_listen(settings))
        print(link.url, flush=True)
        store = Store(settings.state) if settings.state else None
        feed = _open_camera(settings, stack)
        board = _prepare_board(settings, feed)
        runner = _resumed(link, board, store, feed)
        if setup and isinstance(answer := runner.answer(setup), Refusal):
            raise InputError(answer.reason)
        if feed and not runner.is_configured:
            _say("the camera is waiting for a calibration, which `peewit watch --camera` can send")
        _serve(runner, feed if setup else None, f"ready on {board}" * settings.announce)


def main() -> int:
    parser = argparse.ArgumentParser("python -m onboard", description="Peewit's flight program.")
    add = parser.add_argument
    add("--link", default=Settings.link, metavar="URL", help=HELP["link"])
    add("--keys", type=Path, metavar="DIR", help=HELP["keys"])
    add("--allow-remote", action="store_true", help=HELP["allow_remote"])
    add("--max-frame-mb", type=int, default=Settings.max_frame_mb, help=HELP["max_frame_mb"])
    add("--capture", dest="device", metavar="DEVICE", help=HELP["capture"])
    add("--pixel-format", metavar="NAME", help=HELP["pixel_format"])
    add("--rate-hz", type=float, metavar="N", help=HELP["rate_hz"])
    add("--exposure-ms", type=float, metavar="N", help=HELP["exposure_ms"])
    add("--gain", type=int, metavar="N", help=HELP["gain"])
    add("--row-bytes", type=int, metavar="N", help=HELP["row_bytes"])
    add("--state", type=Path, metavar="DIR", help=HELP["state"])
    add("--no-realtime", dest="realtime", action="store_false", help=HELP["realtime"])
    add("--core", type=int, metavar="N", help=HELP["core"])
    add("--priority", type=int, default=Settings.priority, metavar="N", help=HELP["priority"])
    add("--parent", type=int, help=argparse.SUPPRESS)
    options = vars(parser.parse_args())
    if parent := options.pop("parent"):
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    try:
        capture = Request(*(options.pop(each.name) for each in fields(Request)))
        fly(Settings(**options, capture=capture, announce=not parent))
    except PeewitError as error:
        _say(str(error))
        return 2
    return 0


def _listen(settings: Settings) -> End:
    url, keys, most = settings.link, settings.keys, settings.max_frame_mb << 20
    if is_serial(url):
        require(not keys, "--keys is for ZeroMQ, and this link is serial")
        return SerialEnd(url, most)
    return OnboardEnd(url, allow_remote=settings.allow_remote, keys=keys, max_part_bytes=most)


def _open_camera(settings: Settings, stack: ExitStack) -> "Feed | None":
    if settings.capture.device is None:
        return None
    try:
        from onboard.runtime.capture.feed import Feed
        from onboard.runtime.capture.thread import Capture
    except ModuleNotFoundError as error:
        raise InputError(f"--capture needs the package {error.name}") from None
    return Feed(stack.enter_context(Capture(settings.capture, _say)))


def _prepare_board(settings: Settings, feed: "Feed | None") -> Board:
    board = realtime.stop_collector(realtime.as_found())
    from onboard.runtime.warm import warm  # only now, so that the link is listening sooner

    if settings.realtime:  # the compiler must not run at a priority that starves everything else
        warm()
        board = realtime.claim(board, settings.core, settings.priority)
    if feed and (thread := feed.capture.thread.native_id):
        realtime.give_way(thread, board)
    gc.freeze()
    return board


def _resumed(link: End, board: Board, store: Store | None, feed: "Feed | None") -> "Runner":
    from onboard.runtime.runner import Runner

    if store and not store.is_writable:
        _say(f"--state {store.path.parent}: it cannot be written to, so nothing will be saved")
    runner = Runner(link, board, store, feed=feed)
    try:
        runner.resume()
    except InputError as error:
        assert store
        _say(f"{store.path}: {error}; it is now {store.set_aside().name}, and not in use")
        return Runner(link, board, store, feed=feed)
    return runner


def _serve(runner: "Runner", feed: "Feed | None", greeting: str) -> None:
    """`feed` is given if its camera must suit the calibration for the program to be of use."""
    stop = threading.Event()
    _on_stop_signals(lambda *_: stop.set())

    def going() -> bool:
        if feed and feed.capture.refusal and not runner.is_equipped:
            raise InputError(f"the camera cannot be used: {feed.capture.refusal}")
        return not stop.is_set()

    try:
        if greeting:
            _say(greeting)
        systemd.notify("READY=1")
        runner.serve(going)
    finally:
        runner.stop()


def _on_stop_signals(handler: Callable[[int, FrameType | None], object]) -> None:
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as by nohup
            signal.signal(number, handler)


def _say(text: str) -> None:
    with suppress(OSError, ValueError):  # whoever started the program may have gone
        print(f"onboard: {text}", file=sys.stderr, flush=True)


def _end_with(parent: int) -> None:
    """A bench that is killed outright cannot stop the process that it started."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(1.0)
    os._exit(1)
