"""The commands for a flight computer: building for it, running on it, and watching it."""

import json
import signal
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import hil
from hil.cli import options as opt
from hil.cli.commands import RUNS
from hil.cli.stated import with_options
from hil.scenarios.changes import parse_settings
from onboard.interface.errors import require
from onboard.link.zeromq.keys import make_keys
from onboard.runtime.capture.device import Request
from onboard.runtime.program import HELP, Settings, fly

app = Typer()


@app.command(epilog="Example: peewit onboard --link serial:///dev/ttyAMA0 --state state")
def onboard(
    link: Annotated[str, Option(metavar="URL", help=HELP["link"])] = Settings.link,
    keys: Annotated[Path | None, Option(metavar="DIR", help=HELP["keys"])] = None,
    allow_remote: Annotated[bool, Option("--allow-remote", help=HELP["allow_remote"])] = False,
    max_frame_mb: Annotated[
        int, Option(metavar="N", help=HELP["max_frame_mb"])
    ] = Settings.max_frame_mb,
    capture: Annotated[str | None, Option(metavar="DEVICE", help=HELP["capture"])] = None,
    camera: opt.Camera = None,
    target: opt.Target = None,
    pixel_format: Annotated[str | None, Option(metavar="NAME", help=HELP["pixel_format"])] = None,
    rate_hz: Annotated[float | None, Option(metavar="N", help=HELP["rate_hz"])] = None,
    exposure_ms: Annotated[float | None, Option(metavar="N", help=HELP["exposure_ms"])] = None,
    gain: Annotated[int | None, Option(metavar="N", help=HELP["gain"])] = None,
    row_bytes: Annotated[int | None, Option(metavar="N", help=HELP["row_bytes"])] = None,
    state: Annotated[Path | None, Option(metavar="DIR", help=HELP["state"])] = None,
    plain: Annotated[bool, Option("--no-realtime", help=HELP["realtime"])] = False,
    core: Annotated[int | None, Option(metavar="N", help=HELP["core"])] = None,
    priority: Annotated[int, Option(metavar="N", help=HELP["priority"])] = Settings.priority,
) -> None:
    """Be the flight program, until stopped."""
    require(bool(camera) == bool(target), "--camera and --target go together")
    request = Request(capture, pixel_format, rate_hz, exposure_ms, gain, row_bytes)
    settings = Settings(
        link, keys, allow_remote, max_frame_mb, request, state, not plain, core, priority
    )
    setup = None
    if camera and target:
        from hil.sources.stated import load_setup

        setup = load_setup(camera, target, hil.Tracking(), live=True)
    fly(settings, setup)


@app.command(epilog="Example: peewit watch --link tcp://board:5750 --keys keys --out bench-test")
@with_options(leaving_out=("bayer",))
def watch(
    link: Annotated[
        str, Option(metavar="URL", help="The module's: tcp://HOST:PORT, or serial://DEVICE?baud=N.")
    ] = Settings.link,
    out: Annotated[
        Path, Option(metavar="DIR", help="Its folder. A watch that is there already is carried on.")
    ] = RUNS / "watch",
    keys: Annotated[
        Path | None, Option(metavar="DIR", help="The folder that `peewit keys` made.")
    ] = None,
    camera: opt.Camera = None,
    target: opt.Target = None,
    duration_s: Annotated[
        float | None, Option(metavar="S", help="Stop after this long, and not only on q or Ctrl-C.")
    ] = None,
    snapshot_every_s: Annotated[
        float | None, Option(metavar="S", help="Save a snapshot at once, and then this often.")
    ] = None,
    as_json: opt.Json = False,
    **stated: Any,
) -> None:
    """Show and record what a module with a camera is sending. Press s for a snapshot."""
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # a lost terminal still leaves a report
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    summary = hil.watch(
        link,
        out,
        keys=keys,
        camera=camera,
        target=target,
        duration_s=duration_s,
        snapshot_every_s=snapshot_every_s,
        **stated,
    )
    print(summary.as_json() if as_json else f"{summary}\n  {out / 'report.html'}")


@app.command(epilog="Example: peewit build inspect --cpu cortex-m7 --out flight")
def build(
    cpu: Annotated[str, Option(metavar="NAME", help=f"One of {opt.CPUS}.")],
    scenario: Annotated[
        str | None, Argument(help="Its camera, target, craft and program are built in.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="peewit-build/CPU if not given.")
    ] = None,
    camera: opt.Camera = None,
    target: opt.Target = None,
    settings: opt.Settings = None,
    bundle: Annotated[
        bool, Option("--bundle", help="Build the Python module, for a board with no compiler.")
    ] = False,
    as_json: opt.Json = False,
) -> None:
    """Compile the flight code for a board: a C library, or a bundle for Python."""
    out = out or Path("peewit-build", cpu + "-bundle" * bundle)
    changes = parse_settings(settings or ())
    built = hil.build(
        scenario, out, cpu=cpu, camera=camera, target=target, changes=changes, bundle=bundle
    )
    print(built.as_json() if as_json else f"{built}\n  {out}")


@app.command(epilog="Example: peewit keys keys")
def keys(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put them.")] = Path("keys"),
    as_json: opt.Json = False,
) -> None:
    """Make the keys that encrypt a ZeroMQ link, and admit only their holder."""
    paths = {path.name: str(path) for path in make_keys(folder)}
    print(json.dumps(paths) if as_json else "\n".join(paths.values()))
