"""`watch`: from the link to the terminal and the folder, until it is stopped."""

import math
import time
from contextlib import suppress
from pathlib import Path

from hil.formats.files.reading import File
from hil.formats.results.watch import WatchFolder
from hil.monitor.contact import Contact
from hil.monitor.display import Display
from hil.monitor.report import WatchSummary, write_report
from hil.monitor.watcher import Watcher
from hil.sources.options import Tracking
from hil.sources.stated import load_setup
from onboard.interface.camera import Transfer
from onboard.interface.errors import LinkError, require
from onboard.interface.schema import Vector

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
    rectified: bool = False,
    readout_ms: float | None = None,
    transfer: Transfer | None = None,
    focal_sigma_percent: float | None = None,
    center_sigma_px: float | None = None,
    landmark_sigma_mm: float | None = None,
    tip_sigma_mm: float | None = None,
    sun: Vector | None = None,
) -> WatchSummary:
    """Show and record what a module with a camera is sending, until `duration_s` or Ctrl-C.

    An earlier watch in `out` is carried on. `camera` and `target` are sent to the module, and
    the keywords from `rectified` on replace what they say.
    """
    require(bool(camera) == bool(target), "--camera and --target go together")
    require(duration_s is None or duration_s > 0, "--duration-s must be positive")
    require(snapshot_every_s is None or snapshot_every_s > 0, "--snapshot-every-s must be positive")
    stated = Tracking(
        rectified=rectified,
        readout_ms=readout_ms,
        transfer=transfer,
        focal_sigma_percent=focal_sigma_percent,
        center_sigma_px=center_sigma_px,
        landmark_sigma_mm=landmark_sigma_mm,
        tip_sigma_mm=tip_sigma_mm,
        sun=sun,
    )
    require(camera or stated == Tracking(), "those options need --camera and --target as well")
    setup = load_setup(camera, target, stated, live=True) if camera and target else None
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
