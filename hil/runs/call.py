"""`run` and `replay`: frames through the link to the flight software.

The harness takes a second to load, so the files are read, and perhaps refused, before it.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from hil.formats.files.reading import File
from hil.formats.results.folder import check_run_folder
from hil.loop.options import Loop
from hil.sources.footage import with_tracking
from hil.sources.opening import check_needs_no_footage, open_scenario, open_source
from hil.sources.options import Tracking
from hil.sources.source import Source

if TYPE_CHECKING:
    from hil.verdict.summary import Summary


def run(
    scenario: File,
    out: File,
    *,
    seed: int | None = None,
    duration_s: float | None = None,
    changes: Mapping[str, object] | None = None,
    tracking: Tracking | None = None,
    loop: Loop | None = None,
) -> "Summary":
    """Run a scenario, bundled or from a TOML file, and write the run's folder at `out`.

    `changes` replaces any of its values, by keys such as "sensor.blur_px".
    """
    check_run_folder(Path(out), [scenario], loop.overlay if loop else None)
    check_needs_no_footage(scenario, tracking)
    return _run(open_scenario(scenario, seed, duration_s, changes), out, tracking, loop)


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
) -> "Summary":
    """Replay a video, pictures, a recording or a bundled name, and write the run's folder."""
    check_run_folder(Path(out), [footage, camera, target], loop.overlay if loop else None)
    return _run(open_source(footage, camera, target, fps, seed, tracking), out, tracking, loop)


def _run(source: Source, out: File, tracking: Tracking | None, loop: Loop | None) -> "Summary":
    from hil.runs.harness import run_and_report

    return run_and_report(with_tracking(source, tracking), Path(out), loop or Loop())
