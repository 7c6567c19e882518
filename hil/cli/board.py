"""The commands for the flight computer's end of the link."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import hil
from hil.cli import options as opt
from onboard.interface.errors import require
from onboard.interface.messages import Configure
from onboard.link.zeromq.keys import make_keys
from onboard.runtime.program import HELP, Settings, fly

app = Typer()


@app.command(epilog="Example: peewit onboard --link serial:///dev/serial0 --state state")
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
    state: Annotated[Path | None, Option(metavar="DIR", help=HELP["state"])] = None,
    plain: Annotated[bool, Option("--no-realtime", help=HELP["realtime"])] = False,
    core: Annotated[int | None, Option(metavar="N", help=HELP["core"])] = None,
    priority: Annotated[int, Option(metavar="N", help=HELP["priority"])] = Settings.priority,
) -> None:
    """Be the flight program, until stopped."""
    require(bool(camera) == bool(target), "--camera and --target go together")
    settings = Settings(
        link, keys, allow_remote, max_frame_mb, capture, state, not plain, core, priority
    )
    setup = None
    if camera and target:
        setup = Configure(hil.load_camera(camera), hil.load_target(target))
    fly(settings, setup)


@app.command(epilog="Example: peewit keys keys")
def keys(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put them.")] = Path("keys"),
    as_json: opt.Json = False,
) -> None:
    """Make the keys that encrypt a ZeroMQ link, and admit only their holder."""
    paths = {path.name: str(path) for path in make_keys(folder)}
    print(json.dumps(paths) if as_json else "\n".join(paths.values()))
