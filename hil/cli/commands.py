"""The commands. Each hands its options to the Python call of the same name."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol

from typer import Argument, Exit, Option, Typer

import hil
from hil.cli import options as opt
from hil.cli.stated import with_options
from hil.scenarios.changes import parse_settings
from onboard.interface.messages import Method
from onboard.interface.software import __version__

if TYPE_CHECKING:
    from hil.runs.track import TrackSummary

RUNS = Path("peewit-runs")
HEADLINES = ("separation", "chibis-m", "markerless", "strips")

app = Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


class Verdict(Protocol):
    @property
    def passed(self) -> bool: ...

    def as_json(self) -> str: ...


def _print_version(asked: bool) -> None:
    if asked:
        print(f"peewit {__version__}")
        raise Exit


@app.callback()
def peewit(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Camera software for a small satellite, and the bench that proves it.

    Exit status: 0 if every check held, 1 if one failed, 2 for bad input or set-up.
    """


@app.command(epilog="Example: peewit demo")
def demo(
    out: Annotated[Path, Option(metavar="DIR", help="Where the runs' folders go.")] = RUNS,
    as_json: opt.Json = False,
) -> None:
    """Run the headline scenarios through the link, with a line and a report for each."""
    summaries = {}
    for name in HEADLINES:
        summaries[name] = hil.run(name, out / name)
        if not as_json:
            print(_in_words(summaries[name], out / name), flush=True)
    passed = all(summary.passed for summary in summaries.values())
    if as_json:
        runs = {name: json.loads(summary.as_json()) for name, summary in summaries.items()}
        print(json.dumps({"passed": passed, "runs": runs}, indent=2))
    raise Exit(0 if passed else 1)


@app.command(epilog="Example: peewit run separation --out out --clock realtime")
@with_options(leaving_out=("rectified", "bayer"))
def run(
    scenario: opt.Scenario,
    out: opt.Folder = None,
    seed: opt.Seed = None,
    duration_s: opt.Duration = None,
    settings: opt.Settings = None,
    hints: opt.Hints = None,
    poses: opt.Poses = None,
    method: opt.Method = "default",
    threshold: opt.Threshold = Method.threshold,
    epsilon_px: opt.Epsilon = Method.epsilon_px,
    software: opt.Software = None,
    link: opt.Link = "zmq",
    clock: opt.Clock = "lockstep",
    deadline_ms: opt.Deadline = None,
    record_frames: opt.RecordFrames = False,
    baud: opt.Baud = None,
    keys: opt.Keys = None,
    slowdown: opt.Slowdown = 1.0,
    cpu: opt.Emulated = None,
    overlay: opt.Overlay = None,
    as_json: opt.Json = False,
    **stated: Any,
) -> None:
    """Run a scenario: the simulator and the flight software, in a loop."""
    out = out or RUNS / Path(scenario).stem
    tracking = hil.Tracking(method, threshold, epsilon_px, hints or (), poses=poses or (), **stated)
    loop = hil.Loop(
        link, clock, deadline_ms, record_frames, overlay, baud, keys, slowdown, software, cpu
    )
    changes = parse_settings(settings or ())
    summary = hil.run(
        scenario,
        out,
        seed=seed,
        duration_s=duration_s,
        changes=changes,
        tracking=tracking,
        loop=loop,
    )
    conclude(summary, as_json, out)


@app.command(epilog="Example: peewit replay chibis-m")
@with_options()
def replay(
    footage: opt.Footage,
    camera: opt.Camera = None,
    target: opt.Target = None,
    out: opt.Folder = None,
    seed: opt.Seed = None,
    fps: opt.Fps = None,
    start: opt.Start = 0.0,
    end: opt.End = math.inf,
    masks: opt.Masks = None,
    hints: opt.Hints = None,
    poses: opt.Poses = None,
    method: opt.Method = "default",
    threshold: opt.Threshold = Method.threshold,
    epsilon_px: opt.Epsilon = Method.epsilon_px,
    software: opt.Software = None,
    link: opt.Link = "zmq",
    clock: opt.Clock = "lockstep",
    deadline_ms: opt.Deadline = None,
    record_frames: opt.RecordFrames = False,
    baud: opt.Baud = None,
    keys: opt.Keys = None,
    slowdown: opt.Slowdown = 1.0,
    cpu: opt.Emulated = None,
    overlay: opt.Overlay = None,
    as_json: opt.Json = False,
    **stated: Any,
) -> None:
    """Send footage through the link to the flight software, and check every frame's deadline."""
    out = out or RUNS / Path(footage).resolve().stem
    marks = hints or (), masks or (), start, end
    tracking = hil.Tracking(method, threshold, epsilon_px, *marks, poses=poses or (), **stated)
    loop = hil.Loop(
        link, clock, deadline_ms, record_frames, overlay, baud, keys, slowdown, software, cpu
    )
    summary = hil.replay(
        footage, out, camera=camera, target=target, fps=fps, seed=seed, tracking=tracking, loop=loop
    )
    conclude(summary, as_json, out)


@app.command(epilog="Example: peewit track a.mp4 --camera c.yaml --target t.toml --out poses.csv")
@with_options()
def track(
    footage: opt.Footage,
    out: opt.Table,
    camera: opt.Camera = None,
    target: opt.Target = None,
    fps: opt.Fps = None,
    start: opt.Start = 0.0,
    end: opt.End = math.inf,
    masks: opt.Masks = None,
    hints: opt.Hints = None,
    poses: opt.Poses = None,
    method: opt.Method = "default",
    threshold: opt.Threshold = Method.threshold,
    epsilon_px: opt.Epsilon = Method.epsilon_px,
    overlay: opt.Overlay = None,
    as_json: opt.Json = False,
    **stated: Any,
) -> None:
    """Write the pose in every frame of some footage, in this process."""
    marks = hints or (), masks or (), start, end
    tracking = hil.Tracking(method, threshold, epsilon_px, *marks, poses=poses or (), **stated)
    counts = hil.track(
        footage, out, camera=camera, target=target, fps=fps, overlay=overlay, tracking=tracking
    )
    _print_counts(counts, out, as_json)


@app.command(
    epilog="Example: peewit pose points.csv --camera c.yaml --target t.toml --out poses.csv"
)
@with_options(leaving_out=("bayer", "readout_ms", "transfer", "sun"))
def pose(
    points: Annotated[Path, Argument(help="A CSV file with the columns frame, name, u_px, v_px.")],
    camera: opt.Camera,
    target: opt.Target,
    out: opt.Table,
    fps: Annotated[float | None, Option(metavar="N", help="Frames a second, for t_s.")] = None,
    as_json: opt.Json = False,
    **stated: Any,
) -> None:
    """Solve each frame by itself, from another detector's points, outliers among them."""
    assert camera and target
    counts = hil.pose(points, out, camera=camera, target=target, fps=fps, **stated)
    _print_counts(counts, out, as_json)


@app.command(epilog="Example: peewit render tumble --out tumble")
def render(
    scenario: opt.Scenario,
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")],
    seed: opt.Seed = None,
    duration_s: opt.Duration = None,
    settings: opt.Settings = None,
    as_json: opt.Json = False,
) -> None:
    """Write a scenario's video, camera, target and truth as files."""
    changes = parse_settings(settings or ())
    paths = hil.render(scenario, out, seed=seed, duration_s=duration_s, changes=changes)
    print(json.dumps(paths, default=str) if as_json else "\n".join(map(str, paths.values())))


@app.command(epilog="Example: peewit new separation mine")
def new(
    scenario: Annotated[str, Argument(help="A bundled scenario's name.")],
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put the copy.")],
    as_json: opt.Json = False,
) -> None:
    """Make an editable, commented copy of a bundled scenario."""
    paths = hil.new(scenario, folder)
    print(json.dumps(paths, default=str) if as_json else "\n".join(map(str, paths.values())))


def conclude(verdict: Verdict, as_json: bool, folder: Path | None = None) -> None:
    print(verdict.as_json() if as_json else _in_words(verdict, folder))
    raise Exit(0 if verdict.passed else 1)


def _in_words(verdict: Verdict, folder: Path | None) -> str:
    return f"{verdict}\n  {folder / 'report.html'}" if folder else str(verdict)


def _print_counts(counts: "TrackSummary", out: Path, as_json: bool) -> None:
    print(json.dumps(asdict(counts)) if as_json else f"{out}: {counts}")
