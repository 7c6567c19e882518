"""From the names that a command is given to a source of frames.

The simulator takes a second to load, so a user's files are read, and perhaps refused, before it.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from hil.console import notice
from hil.inputs.camera.load import read_calibration
from hil.inputs.footage.framing import matched
from hil.inputs.footage.images import SUFFIXES, open_images
from hil.inputs.footage.shots import Footage
from hil.inputs.footage.video import open_video
from hil.inputs.target import load_target
from hil.inputs.text.reading import about
from hil.options import File
from onboard.link.errors import InputError, require
from onboard.link.messages import Configure

if TYPE_CHECKING:
    from hil.sources import Source

FOLDER_RATE_HZ = 30.0


def open_source(
    name: File, camera: File | None, target: File | None, fps: float | None, seed: int | None = None
) -> "Source":
    """Footage with its camera and target; or a bundled name or a recording, which have theirs."""
    path = Path(name)
    require(fps is None or 0 < fps <= 1e5, "--fps must be positive, and at most 100,000")
    if path.suffix.lower() == ".toml" or (not camera and not target and _is_bundled(name)):
        require(not (fps or camera or target), f"{name}: expected footage, not a scenario or TOML")
        return open_scenario(name, seed)
    require(seed is None, "--seed is for scenarios, and this is footage")
    if path.suffix.lower() == ".mcap":
        require(not (fps or camera or target), f"{name} has its own camera, target and frame rate")
        return _recorded(path)
    footage = _open_footage(path, fps)
    if camera is None or target is None:
        raise InputError(f"{name}: footage needs --camera and --target")
    with about(camera):
        lens, footage = matched(read_calibration(Path(camera)), footage)
    setup = Configure(lens, load_target(target))

    from hil.sources import Source

    return Source(path.resolve().stem, footage, setup)


def _is_bundled(name: File) -> bool:
    from hil.inputs.scenario import bundled_names

    return str(name) in bundled_names()


def open_scenario(
    name: File,
    seed: int | None,
    duration_s: float | None = None,
    changes: Mapping[str, object] | None = None,
) -> "Source":
    from hil.inputs.scenario import load_scenario
    from hil.sources import simulate

    return simulate(load_scenario(name, seed, duration_s, changes))


def _recorded(path: Path) -> "Source":
    from hil.recording.reader import Recording
    from hil.sources import Source

    recording = Recording(path)
    return Source(path.stem, recording.footage, recording.setup, recording=recording)


def _open_footage(path: Path, fps: float | None) -> Footage:
    if not path.is_dir() and path.suffix.lower() not in SUFFIXES:
        return open_video(path, fps)
    footage = open_images(path, fps or FOLDER_RATE_HZ)
    if fps is None and footage.count != 1:
        notice(f"Pictures have no times, so taking {FOLDER_RATE_HZ:g} a second; set it with --fps.")
    return footage
