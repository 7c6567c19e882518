"""`run` and `replay`: frames through the link to an onboard process."""

from collections.abc import Mapping
from pathlib import Path

from hil.harness import Loop, conduct
from hil.inputs.scenario import load_scenario
from hil.outputs.guard import keep_apart
from hil.report.summary import Summary
from hil.sources import File, Tracking, open_source, simulate


def run(
    scenario: File,
    out: File,
    *,
    seed: int | None = None,
    duration_s: float | None = None,
    changes: Mapping[str, object] | None = None,
    tracking: Tracking | None = None,
    loop: Loop | None = None,
) -> Summary:
    """Run a scenario, bundled or from a TOML file, and write the run's folder at `out`.

    `changes` replaces any of its values, by keys such as "sensor.blur_px".
    """
    loaded = load_scenario(scenario, seed, duration_s, changes)
    source = simulate(loaded).under(tracking or Tracking())
    return conduct(source, Path(out), loop or Loop())


def replay(
    footage: File,
    out: File,
    *,
    camera: File | None = None,
    target: File | None = None,
    fps: float | None = None,
    seed: int | None = None,
    tracking: Tracking | None = None,
    loop: Loop | None = None,
) -> Summary:
    """Replay a video, pictures, a recording or a bundled name, and write the run's folder."""
    loop = loop or Loop()
    keep_apart([footage, camera, target], [Path(out) / "run.mcap", loop.overlay])
    source = open_source(footage, camera, target, fps, seed).under(tracking or Tracking())
    return conduct(source, Path(out), loop)
