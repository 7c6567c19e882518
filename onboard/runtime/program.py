"""The flight program: listen, serve, and stop cleanly when told to."""

import argparse
import gc
import os
import signal
import sys
import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from onboard.interface.errors import InputError, PeewitError, require
from onboard.interface.messages import Configure, Refusal
from onboard.link.end import DEFAULT_URL, MAX_PART_BYTES, End
from onboard.link.serial.port import SerialEnd, is_serial
from onboard.link.zeromq.ends import OnboardEnd
from onboard.runtime import realtime, systemd
from onboard.runtime.realtime import DEFAULT_PRIORITY
from onboard.runtime.store import Store

HELP = {
    "link": "Where to listen: tcp://ADDRESS:PORT, or serial://DEVICE?baud=N.",
    "keys": "Admit only the ground's key from this folder, and encrypt.",
    "allow_remote": "Listen beyond loopback with no keys.",
    "max_frame_mb": "Hang up on a larger frame or message.",
    "capture": "Take frames from this camera, not the link.",
    "state": "Save the configuration here, and resume from it.",
    "realtime": "Ask for no core, priority or locked memory.",
    "core": "To be pinned to; the last if not given.",
    "priority": "Under SCHED_FIFO.",
}


@dataclass(frozen=True)
class Settings:
    """The command line's options."""

    link: str = DEFAULT_URL
    keys: Path | None = None
    allow_remote: bool = False
    max_frame_mb: int = MAX_PART_BYTES >> 20
    capture: str | None = None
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
    """Serve until SIGTERM or SIGINT. The first line printed is the address being listened on."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # nothing to finish while starting
    with suppress(KeyboardInterrupt), _listen(settings) as link:
        print(link.url, flush=True)
        _serve(link, settings, setup)


def main() -> int:
    parser = argparse.ArgumentParser("python -m onboard", description="Peewit's flight program.")
    add = parser.add_argument
    add("--link", default=Settings.link, metavar="URL", help=HELP["link"])
    add("--keys", type=Path, metavar="DIR", help=HELP["keys"])
    add("--allow-remote", action="store_true", help=HELP["allow_remote"])
    add("--max-frame-mb", type=int, default=Settings.max_frame_mb, help=HELP["max_frame_mb"])
    add("--capture", metavar="DEVICE", help=HELP["capture"])
    add("--state", type=Path, metavar="DIR", help=HELP["state"])
    add("--no-realtime", dest="realtime", action="store_false", help=HELP["realtime"])
    add("--core", type=int, metavar="N", help=HELP["core"])
    add("--priority", type=int, default=Settings.priority, metavar="N", help=HELP["priority"])
    add("--parent", type=int, help=argparse.SUPPRESS)
    options = vars(parser.parse_args())
    # numba loads scipy's BLAS wherever it is installed, at a cost of 25 MB. No kernel calls it.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    if parent := options.pop("parent"):
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    try:
        fly(Settings(**options, announce=not parent))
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


def _serve(link: End, settings: Settings, setup: Configure | None) -> None:
    board = realtime.stop_collector(realtime.as_found())
    store = Store(settings.state) if settings.state else None
    from onboard.runtime.runner import Runner
    from onboard.runtime.warm import warm  # only now, since numba is slow to import

    if settings.realtime:  # the compiler must not run at a priority that starves everything else
        warm()
        board = realtime.claim(board, settings.core, settings.priority)
    gc.freeze()
    runner, stop = Runner(link, board, store), threading.Event()
    try:
        runner.resume()
    except InputError as error:
        assert store
        _say(f"{store.path}: {error}; it is now {store.set_aside().name}, and not in use")
        runner = Runner(link, board, store)
    if setup and isinstance(answer := runner.answer(setup), Refusal):
        raise InputError(answer.reason)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    if settings.announce:
        _say(f"ready on {board}")
    systemd.notify("READY=1")
    if settings.capture is None:
        runner.serve(lambda: not stop.is_set())
    else:
        from onboard.runtime.capture import Capture  # OpenCV takes 30 MB, so only with a camera

        with closing(Capture(settings.capture)) as camera:
            runner.serve_camera(camera, lambda: not stop.is_set())
    runner.halt()


def _say(text: str) -> None:
    print(f"onboard: {text}", file=sys.stderr, flush=True)


def _end_with(parent: int) -> None:
    """A bench that is killed outright cannot stop the process that it started."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
