"""`track` and `pose`: poses worked out in this process, with no link.

The flight code takes a second to load, so the files are read, and perhaps refused, before it.
"""

import math
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hil.console import progress
from hil.formats.files.guard import check_outputs
from hil.formats.files.reading import File
from hil.formats.results.poses import PosesWriter, columns_for
from hil.formats.target.points import load_points
from hil.sources.footage import with_tracking
from hil.sources.opening import open_source
from hil.sources.options import Tracking
from hil.sources.stated import load_setup
from onboard.interface.errors import InputError, require
from onboard.interface.messages import Pose


@dataclass(frozen=True)
class TrackSummary:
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
    tracking: Tracking | None = None,
) -> TrackSummary:
    """Write to a CSV file the pose in each frame of a video, or of one picture or many."""
    check_outputs([footage, camera, target], [out, overlay])
    source = with_tracking(open_source(footage, camera, target, fps, tracking=tracking), tracking)
    if source.footage is None or source.setup is None:
        raise InputError(f"{footage}: it is flown in closed loop, so use `peewit run`")

    from hil.report.overlay import Overlay
    from hil.runs.diagnosis import Diagnosis
    from hil.verdict.shutter import ShutterEvidence
    from onboard.runtime.cycle import tracker_for
    from onboard.vision.tracking.estimate import as_message

    setup = source.setup
    tracker, counts = tracker_for(setup), Counter[str]()
    shutter, diagnosis = ShutterEvidence(setup, source.footage), Diagnosis(setup)
    with ExitStack() as stack:
        video = None
        if overlay:
            video = stack.enter_context(Overlay(Path(overlay), source.rate_hz, setup))
        poses = stack.enter_context(_writer(out, *columns_for(setup)))
        frames = progress(source.footage.frames(), source.spec.name, source.count)
        for frame in stack.enter_context(closing(frames)):
            estimate = tracker.step(frame.pixels, frame.t_s, frame.hints, frame.sun, frame.pose)
            found = as_message(estimate, frame.number)
            poses.write(found)
            shutter.add(found)
            _count(counts, found)
            diagnosis.add(frame, found)
            if video:
                video.draw(frame, found)
    shutter.advise()
    diagnosis.advise()
    return TrackSummary(counts["frames"], counts["tracked"], counts["ambiguous"])


def pose(
    points: File,
    out: File,
    *,
    camera: File,
    target: File,
    fps: float | None = None,
    rectified: bool = False,
    focal_sigma_percent: float | None = None,
    center_sigma_px: float | None = None,
    landmark_sigma_mm: float | None = None,
    tip_sigma_mm: float | None = None,
) -> TrackSummary:
    """Write a pose for each frame of another detector's points, and the names of its outliers."""
    check_outputs([points, camera, target], [out])
    require(fps is None or fps > 0, "--fps must be positive")
    stated = Tracking(
        rectified=rectified,
        focal_sigma_percent=focal_sigma_percent,
        center_sigma_px=center_sigma_px,
        landmark_sigma_mm=landmark_sigma_mm,
        tip_sigma_mm=tip_sigma_mm,
    )
    setup = load_setup(camera, target, stated)
    lens, shape = setup.camera, setup.target
    frames, weight = load_points(Path(points), shape.names)

    from onboard.vision.estimators.points import PoseSolver
    from onboard.vision.tracking.estimate import as_message

    solver, counts = PoseSolver(lens, shape), Counter[str]()
    with _writer(out, "rejected") as poses:
        for frame, rows in progress(frames.items(), Path(points).name, len(frames)):
            weights = {weight: rows[:, 2]} if weight else {}
            found = as_message(solver.solve(rows[:, :2], **weights), frame)
            given = np.flatnonzero(np.isfinite(rows[:, 0])).tolist() if found.landmarks else []
            rejected = " ".join(shape.names[k] for k in given if k not in found.landmarks)
            poses.write(replace(found, t_s=frame / fps if fps else math.nan), rejected=rejected)
            _count(counts, found)
    return TrackSummary(counts["frames"], counts["tracked"], counts["ambiguous"])


def _writer(out: File, *more_columns: str) -> PosesWriter:
    Path(out).parent.mkdir(parents=True, exist_ok=True)
    return PosesWriter(Path(out), more_columns)


def _count(counts: Counter[str], found: Pose) -> None:
    tracked = found.status == "tracking"
    counts.update(frames=1, tracked=int(tracked), ambiguous=int(tracked and found.ambiguous))
