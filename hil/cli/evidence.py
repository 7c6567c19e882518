"""The commands that gather evidence beyond one run."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import hil
from hil.cli import options as opt
from hil.cli.commands import RUNS, conclude
from hil.scenarios.changes import parse_settings

Workers = Annotated[
    int | None, Option(metavar="N", help="Local processes; one for each core if not given.")
]

app = Typer()


@app.command(epilog='Example: peewit campaign separation --runs 20 --vary "sensor.blur_px=0.6,1.2"')
def campaign(
    scenario: opt.Scenario,
    runs: Annotated[
        int | None, Option(metavar="N", help="For each combination of swept values.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Its folder. A campaign that is there already is carried on."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=HOW",
            help="normal(SIGMA), uniform(FROM,TO), or A,B,C to sweep. Repeat as needed.",
        ),
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="From which each run's is drawn.")] = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, Option(metavar="URL", help="Use this dask scheduler's workers instead.")
    ] = None,
    software: opt.Software = None,
    link: Annotated[
        str, Option(metavar="zmq|serial", help="On which each run starts the --software.")
    ] = "zmq",
    baud: opt.Baud = None,
    as_json: opt.Json = False,
) -> None:
    """Fly a scenario many times, dispersed or swept, and report the pass rate and the worst."""
    out = out or RUNS / f"{Path(scenario).stem}-campaign"
    summary = hil.campaign(
        scenario,
        out,
        runs=runs,
        vary=vary or (),
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        loop=hil.Loop(link, baud=baud, software=software),
    )
    conclude(summary, as_json, out)


@app.command(epilog="Example: peewit error-budget chibis-m")
def error_budget(
    scenario: opt.Scenario,
    seed: opt.Seed = None,
    duration_s: opt.Duration = None,
    settings: opt.Settings = None,
    workers: Workers = None,
    as_json: opt.Json = False,
) -> None:
    """Find how much of the pose's error comes from each cause."""
    changes = parse_settings(settings or ())
    found = hil.error_budget(
        scenario, seed=seed, duration_s=duration_s, changes=changes, workers=workers
    )
    print(found.as_json() if as_json else found)


@app.command(epilog="Example: peewit check --software 'python pd_controller.py {link}'")
def check(
    scenario: Annotated[
        str | None, Argument(help="Use this scenario's craft or camera, not the usual two.")
    ] = None,
    software: opt.Software = None,
    link: opt.Link = "zmq",
    baud: opt.Baud = None,
    keys: opt.Keys = None,
    as_json: opt.Json = False,
) -> None:
    """Test flight software against the protocol, and list all that it breaks."""
    loop = hil.Loop(link, baud=baud, keys=keys, software=software)
    conclude(hil.check(scenario, loop=loop), as_json)


@app.command(epilog="Example: peewit compare before after")
def compare(
    first: Annotated[Path, Argument(metavar="DIR", help="A run's folder.")],
    second: Annotated[Path, Argument(metavar="DIR", help="A later run's.")],
    as_json: opt.Json = False,
) -> None:
    """Say what changed between two runs, and fail if the second is worse by more than noise."""
    conclude(hil.compare(first, second), as_json)


@app.command(epilog="Example: peewit headroom separation --slowdown 10")
def headroom(
    scenario: opt.Scenario,
    software: opt.Software = None,
    link: opt.Link = "zmq",
    baud: opt.Baud = None,
    keys: opt.Keys = None,
    slowdown: opt.Slowdown = 1.0,
    as_json: opt.Json = False,
) -> None:
    """Find the highest rate of frames or cycles that the flight software sustains."""
    loop = hil.Loop(link, baud=baud, keys=keys, slowdown=slowdown, software=software)
    conclude(hil.headroom(scenario, loop=loop), as_json)
