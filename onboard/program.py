"""The flight program: listen, serve, and stop cleanly when told to."""

import argparse
import os
import signal
import sys
import threading
import time
from contextlib import closing

from onboard.link.errors import InputError, PeewitError
from onboard.link.messages import Configure, Refusal
from onboard.link.zeromq import DEFAULT_URL, OnboardEnd


def fly(
    url: str, allow_remote: bool = False, device: str | None = None, setup: Configure | None = None
) -> None:
    """Serve until SIGTERM or SIGINT. The first line printed is the address being listened on."""
    stop = threading.Event()
    with OnboardEnd(url, allow_remote=allow_remote) as link:
        print(link.url, flush=True)
        from onboard.runner import Runner  # after the line above, since numba is slow to import

        runner = Runner(link)
        if setup and isinstance(answer := runner.configure(setup), Refusal):
            raise InputError(answer.reason)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: stop.set())
        if device is None:
            runner.serve(lambda: not stop.is_set())
        else:
            from onboard.capture import Capture  # OpenCV takes 30 MB, so only with a camera

            with closing(Capture(device)) as camera:
                runner.serve_camera(camera, lambda: not stop.is_set())


def main() -> int:
    parser = argparse.ArgumentParser("python -m onboard", description="Peewit's flight program.")
    parser.add_argument("--link", default=DEFAULT_URL, metavar="URL", help="where to listen")
    parser.add_argument("--allow-remote", action="store_true", help="listen beyond loopback")
    parser.add_argument("--capture", metavar="DEVICE", help="take frames from this camera")
    parser.add_argument("--parent", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    # numba loads scipy's BLAS wherever it is installed, at a cost of 25 MB. No kernel calls it.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    if options.parent:
        threading.Thread(target=_end_with, args=(options.parent,), daemon=True).start()
    try:
        fly(options.link, options.allow_remote, options.capture)
    except PeewitError as error:
        print(f"onboard: {error}", file=sys.stderr)
        return 2
    return 0


def _end_with(parent: int) -> None:
    """A harness that is killed outright cannot stop the process that it started."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
