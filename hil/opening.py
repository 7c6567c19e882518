"""From the names that a command is given to a source of frames."""

from pathlib import Path

from hil.console import notice
from hil.inputs.camera import read_calibration
from hil.inputs.footage import Footage
from hil.inputs.framing import matched
from hil.inputs.images import SUFFIXES, open_images
from hil.inputs.scenario import bundled_names
from hil.inputs.target import load_target
from hil.inputs.text import about
from hil.inputs.video import open_video
from hil.recording import open_recording
from hil.sources import File, Source, simulate
from onboard.link.errors import InputError, require
from onboard.link.messages import Configure

FOLDER_RATE_HZ = 30.0


def open_source(
    name: File, camera: File | None, target: File | None, fps: float | None, seed: int | None = None
) -> Source:
    """Footage with its camera and target; or a bundled name or a recording, which have theirs."""
    path = Path(name)
    suffix = path.suffix.lower()
    require(fps is None or 0 < fps <= 1e5, "--fps must be positive, and at most 100,000")
    if (str(name) in bundled_names() and not camera and not target) or suffix == ".toml":
        require(not (fps or camera or target), f"{name}: expected footage, not a scenario or TOML")
        return simulate(name, seed)
    require(seed is None, "--seed is for scenarios, and this is footage")
    if suffix == ".mcap":
        require(not (fps or camera or target), f"{name} has its own camera, target and frame rate")
        return Source(path.stem, *open_recording(path))
    footage = _open_footage(path, fps)
    if camera is None or target is None:
        raise InputError(f"{name}: footage needs --camera and --target")
    with about(camera):
        lens, footage = matched(read_calibration(Path(camera)), footage)
    return Source(path.resolve().stem, footage, Configure(lens, load_target(target)))


def _open_footage(path: Path, fps: float | None) -> Footage:
    if not path.is_dir() and path.suffix.lower() not in SUFFIXES:
        return open_video(path, fps)
    footage = open_images(path, fps or FOLDER_RATE_HZ)
    if fps is None and footage.count != 1:
        notice(f"Pictures have no times, so taking {FOLDER_RATE_HZ:g} a second; set it with --fps.")
    return footage
