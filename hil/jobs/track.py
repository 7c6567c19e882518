"""`track` and `pose`: poses worked out in this process, with no link.

The flight code takes a second to load, so the files are read, and perhaps refused, before it.
"""

import math
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hil.console import notice, progress
from hil.inputs.camera.load import load_camera
from hil.inputs.points import load_points
from hil.inputs.target import load_target
from hil.opening import open_source
from hil.options import File
from hil.outputs.guard import keep_apart
from hil.outputs.poses import PosesWriter
from onboard.link.errors import InputError, require
from onboard.link.messages import Pose

if TYPE_CHECKING:
    from hil.options import Tracking


@dataclass(frozen=True)
class Tally:
    """How many frames there were, how many had a measured pose, and how many of those in doubt."""

    frames: int
    tracked: int
    ambiguous: int

    def __str__(self) -> str:
        doubt = f", {self.ambiguous} of them ambiguous" if self.ambiguous else ""
        return f"tracked {self.tracked} of {self.frames} frames{doubt}"


def track(
    footage: File,
    out: File,
    *,
    camera: File | None = None,
    target: File | None = None,
    fps: float | None = None,
    overlay: File | None = None,
    tracking: "Tracking | None" = None,
) -> Tally:
    """Write to a CSV file the pose in each frame of a video, or of one picture or many."""
    keep_apart([footage, camera, target], [out, overlay])
    source = open_source(footage, camera, target, fps)
    source = source.under(tracking) if tracking else source
    if source.equipment or source.setup is None:
        raise InputError(f"{footage}: it is flown in closed loop, so use `peewit run`")

    from hil.outputs.overlay import Overlay
    from onboard.cycle import tracker_for
    from onboard.vision.estimate import as_message

    setup = source.setup
    tracker, counts = tracker_for(setup), Counter[str]()
    with ExitStack() as stack:
        video = None
        if overlay:
            video = stack.enter_context(Overlay(Path(overlay), source.rate_hz, setup))
        poses = stack.enter_context(_writer(out))
        shots = progress(source.frames.shots(), source.name, source.count)
        for shot in stack.enter_context(closing(shots)):
            found = as_message(tracker.step(shot.pixels, shot.t_s, shot.hints), shot.frame)
            poses.write(found)
            _count(counts, found)
            if shot.hints and found.status != "tracking":
                notice(f"The hints for frame {shot.frame} fit no four spots; check them by name.")
            if video:
                video.draw(shot, found)
    return Tally(counts["frames"], counts["tracked"], counts["ambiguous"])


def pose(points: File, out: File, *, camera: File, target: File, fps: float | None = None) -> Tally:
    """Write a pose for each frame of another detector's points, and the names of its outliers."""
    keep_apart([points, camera, target], [out])
    require(fps is None or fps > 0, "--fps must be positive")
    lens, shape = load_camera(camera), load_target(target)
    frames = load_points(Path(points), shape.names)

    from onboard.vision.estimate import as_message
    from onboard.vision.points import PoseSolver

    solver, counts = PoseSolver(lens, shape), Counter[str]()
    with _writer(out, "rejected") as poses:
        for frame, pixels in progress(frames.items(), Path(points).name, len(frames)):
            found = as_message(solver.solve(pixels), frame)
            given = np.flatnonzero(np.isfinite(pixels[:, 0])).tolist() if found.landmarks else []
            rejected = " ".join(shape.names[k] for k in given if k not in found.landmarks)
            poses.write(replace(found, t_s=frame / fps if fps else math.nan), rejected=rejected)
            _count(counts, found)
    return Tally(counts["frames"], counts["tracked"], counts["ambiguous"])


def _writer(out: File, *more_columns: str) -> PosesWriter:
    Path(out).parent.mkdir(parents=True, exist_ok=True)
    return PosesWriter(Path(out), more_columns)


def _count(counts: Counter[str], found: Pose) -> None:
    tracked = found.status == "tracking"
    counts.update(frames=1, tracked=int(tracked), ambiguous=int(tracked and found.ambiguous))
