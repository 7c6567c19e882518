"""From the names that a command is given to a source.

The simulator takes a second to load, so a user's files are read, and perhaps refused, before it.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from hil.console import notice
from hil.formats.camera.calibration import Calibration
from hil.formats.camera.load import read_calibration
from hil.formats.files.reading import File, about
from hil.formats.footage.frames import Footage
from hil.formats.footage.framing import matched
from hil.formats.footage.images import SUFFIXES, open_images
from hil.formats.footage.video import open_video
from hil.formats.target.file import load_target
from hil.sources.footage import FootageSource
from hil.sources.options import OF_CAMERA, Tracking
from hil.sources.source import RunSpec, Source
from hil.sources.stated import given
from onboard.interface.camera import Camera, Transfer
from onboard.interface.errors import InputError, require
from onboard.interface.messages import Configure

FOLDER_RATE_HZ = 30.0


def open_source(
    name: File,
    camera: File | None,
    target: File | None,
    fps: float | None,
    seed: int | None = None,
    tracking: Tracking | None = None,
) -> Source:
    """Footage with its camera and target; or a bundled name or a recording, which have theirs.

    Of `tracking`, it takes only what decides how the files are read.
    """
    path, tracking = Path(name), tracking or Tracking()
    require(fps is None or 0 < fps <= 1e5, "--fps must be positive, and at most 100,000")
    if path.suffix.lower() == ".toml" or (not camera and not target and _is_bundled(name)):
        require(not (fps or camera or target), f"{name}: expected footage, not a scenario or TOML")
        check_needs_no_footage(name, tracking)
        return open_scenario(name, seed)
    require(seed is None, "--seed is for scenarios, and this is footage")
    if path.suffix.lower() == ".mcap":
        require(not (fps or camera or target), f"{name} has its own camera, target and frame rate")
        check_needs_no_footage(name, tracking)
        from hil.sources.recording import RecordingSource

        return RecordingSource(path)
    if camera is None or target is None:
        _open_footage(path, fps)  # a misspelt name is the likelier fault
        raise InputError(f"{name}: footage needs --camera and --target")
    with about(camera):
        calibration = read_calibration(Path(camera), tracking.rectified)
        calibration = replace(calibration, **given(tracking, OF_CAMERA))
    footage = _open_footage(path, fps, calibration.transfer, calibration.bayer or tracking.bayer)
    with about(camera):
        lens, footage = matched(calibration, footage)
    _advise(calibration, lens, footage)
    setup = Configure(lens, load_target(target))
    return FootageSource(RunSpec(path.resolve().stem), footage, setup)


def check_needs_no_footage(name: File, tracking: Tracking | None) -> None:
    require(
        not (tracking and (tracking.rectified or tracking.bayer)),
        f"{name} has its own camera, so leave out --rectified and --bayer",
    )


def _advise(calibration: Calibration, camera: Camera, footage: Footage) -> None:
    if not calibration.transfer and camera.transfer not in (None, "linear"):
        notice(
            f"{footage.name} is tagged with the {camera.transfer} curve, which will be undone. "
            "If the tag is wrong, give --transfer."
        )
    if footage.count != 1 and abs(camera.readout_ms or 0) * footage.rate_hz > 1050:
        notice(
            f"The readout of {calibration.readout_ms:g} ms is longer than the "
            f"{1e3 / footage.rate_hz:.3g} ms between frames; check it, and --fps."
        )


def _is_bundled(name: File) -> bool:
    from hil.scenarios.file import bundled_names

    return str(name) in bundled_names()


def open_scenario(
    name: File,
    seed: int | None,
    duration_s: float | None = None,
    changes: Mapping[str, object] | None = None,
) -> Source:
    from hil.scenarios.file import load_scenario
    from hil.sources.simulation import simulate

    return simulate(load_scenario(name, seed, duration_s, changes))


def _open_footage(
    path: Path, fps: float | None, transfer: Transfer | None = None, bayer: bool = False
) -> Footage:
    if not path.is_dir() and path.suffix.lower() not in SUFFIXES:
        return open_video(path, fps, transfer, bayer)
    footage = open_images(path, fps or FOLDER_RATE_HZ, transfer, bayer)
    if fps is None and footage.count != 1:
        notice(f"Pictures have no times, so taking {FOLDER_RATE_HZ:g} a second; set it with --fps.")
    return footage
