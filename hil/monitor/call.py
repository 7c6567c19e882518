"""`watch`: from the link to the terminal and the folder, until it is stopped."""

import math
import time
from contextlib import suppress
from pathlib import Path

from hil.formats.camera.load import load_camera
from hil.formats.files.reading import File
from hil.formats.results.watch import WatchFolder
from hil.formats.target.file import load_target
from hil.monitor.contact import Contact
from hil.monitor.display import Display
from hil.monitor.report import WatchSummary, write_report
from hil.monitor.watcher import Watcher
from onboard.interface.errors import LinkError, require
from onboard.interface.messages import Configure

STEP_S = 0.05


def watch(
    link: str,
    out: File,
    *,
    keys: File | None = None,
    camera: File | None = None,
    target: File | None = None,
    duration_s: float | None = None,
    snapshot_every_s: float | None = None,
) -> WatchSummary:
    """Show and record what a module with a camera is sending, until `duration_s` or Ctrl-C.

    An earlier watch in `out` is carried on. `camera` and `target` are sent to the module.
    """
    require(bool(camera) == bool(target), "--camera and --target go together")
    require(duration_s is None or duration_s > 0, "--duration-s must be positive")
    require(snapshot_every_s is None or snapshot_every_s > 0, "--snapshot-every-s must be positive")
    setup = Configure(load_camera(camera), load_target(target)) if camera and target else None
    require(not setup or setup.camera.width, f"{camera}: add image_width and image_height to it")
    with (
        Contact(link, Path(keys) if keys else None) as contact,
        WatchFolder(Path(out)) as folder,
        Display() as display,
    ):
        watcher = Watcher(contact, folder, setup, display.say)
        try:
            with suppress(KeyboardInterrupt):
                watcher.record("started", f"watching {link}")
                _keep_watch(watcher, display, duration_s or math.inf, snapshot_every_s)
        finally:
            watcher.finish()
            summary = write_report(folder, link, watcher.overview)
    if not watcher.overview:
        raise LinkError(f"no module at {link} has answered; is it running, with the same --keys?")
    return summary


def _keep_watch(
    watcher: Watcher, display: Display, duration_s: float, snapshot_every_s: float | None
) -> None:
    began_s = time.monotonic()
    snapshot_at_s = began_s if snapshot_every_s else math.inf
    while (now_s := time.monotonic()) < began_s + duration_s and "q" not in (
        keys := display.keys()
    ):
        if now_s >= snapshot_at_s:
            watcher.wants_snapshot, snapshot_at_s = True, now_s + (snapshot_every_s or 0)
        watcher.wants_snapshot |= "s" in keys
        watcher.step(STEP_S)
        display.show(watcher)
