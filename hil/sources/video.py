"""A scenario's frames as a video file, and the cache of those that go through H.264."""

import hashlib
import os
from dataclasses import fields
from pathlib import Path

from groundsim.scenes.simulation import Simulation
from hil.console import progress
from hil.formats.footage.writer import VideoWriter
from hil.scenarios.scenario import Scenario
from onboard.interface.software import sources_digest


def write_video(scenario: Scenario, path: Path) -> None:
    """A scenario's frames: through H.264 if its sensor says so, and otherwise without loss."""
    sensor = scenario.sensor
    with VideoWriter(path, sensor.rate_hz, sensor.h264_crf, transfer=sensor.transfer) as video:
        frames = progress(scenario.frames(), f"Rendering {scenario.name}", scenario.frame_count)
        for truth, pixels in frames:
            video.write(pixels, truth.t_s)


def cached_video(scenario: Scenario, folder: Path) -> Path:
    """Its name ends with the digest of its bytes, so one that is damaged is made again."""
    seen = [getattr(scenario, each.name) for each in fields(Simulation)]
    recipe = repr(seen) + sources_digest("groundsim")
    stem = f"video-{hashlib.sha256(recipe.encode()).hexdigest()[:16]}"
    for path in folder.glob(f"{stem}-*.mp4"):
        if path.stem == f"{stem}-{_digest_of(path)}":
            return path
    unfinished = folder / f"unfinished-{stem}-{os.getpid()}.mp4"
    try:
        write_video(scenario, unfinished)
        return unfinished.replace(folder / f"{stem}-{_digest_of(unfinished)}.mp4")
    finally:
        unfinished.unlink(missing_ok=True)


def _digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
