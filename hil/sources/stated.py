"""What the options say of the camera, the target and the Sun, in place of what the files do."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from hil.console import notice
from hil.formats.camera.load import read_calibration
from hil.formats.files.reading import File, about
from hil.formats.target.file import load_target
from hil.sources.options import OF_CAMERA, OF_TARGET, Tracking
from onboard.interface.messages import Configure


def given(tracking: Tracking, keys: Iterable[str]) -> dict[str, Any]:
    return {key: value for key in keys if (value := getattr(tracking, key)) is not None}


def with_stated(setup: Configure, tracking: Tracking) -> Configure:
    camera = replace(setup.camera, **given(tracking, OF_CAMERA))
    target = replace(setup.target, **given(tracking, OF_TARGET))
    if tracking.landmark_sigma_mm is not None:
        alike = (replace(each, sigma_mm=None) for each in target.landmark)
        target = replace(target, landmark=tuple(alike))
    if tracking.sun and not (target.edges or any(each.is_sunlit for each in target.landmark)):
        notice('--sun has no effect, since no landmark of the target has light = "sun".')
    return replace(setup, camera=camera, target=target, sun=tracking.sun or setup.sun)


def load_setup(camera: File, target: File, tracking: Tracking, live: bool = False) -> Configure:
    """Where there is no footage: for points, or for a module's `live` camera."""
    with about(camera):
        calibration = read_calibration(Path(camera), tracking.rectified)
        lens = calibration.camera()
    if live and calibration.bayer:
        notice(f"{camera} says that the frames are mosaics, but a module goes by --pixel-format.")
    return with_stated(Configure(lens, load_target(target)), tracking)
