"""Saying why a target was not found, by trying a frame again with one thing changed at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hil.console import notice
from hil.formats.footage.frames import CameraFrame
from onboard.interface.messages import Configure, Method, Pose
from onboard.interface.target import Target

if TYPE_CHECKING:
    from onboard.vision.estimators.notes import SearchNotes

TRIES = 4  # the search is random, and bounded in each
SWEEP_TRIES = 16  # in which every view of a mesh is tried twice
MOST_HINTED = 3  # frames that are explained


class Diagnosis:
    """`add` may be called inside the timed loop, so it only keeps frames for later."""

    def __init__(self, setup: Configure | None) -> None:
        self._setup, self._tracked, self._count = setup, False, 0
        self._sample: CameraFrame | None = None
        self._hinted: list[CameraFrame] = []

    def add(self, frame: CameraFrame | None, pose: Pose | None) -> None:
        if frame is None or pose is None:
            return
        self._count += 1
        if pose.status == "tracking":
            self._tracked, self._sample = True, None
        elif (frame.hints or frame.pose) and len(self._hinted) < MOST_HINTED:
            self._hinted.append(frame)
        elif not self._tracked and self._count & (self._count - 1) == 0:  # one in the later half
            self._sample = frame

    def advise(self) -> None:
        if self._setup is None:
            return
        for frame in self._hinted or filter(None, [self._sample]):
            has_landmarks = bool(self._setup.target.landmark)
            start = " from the hints" if frame.hints else " from --pose" if frame.pose else ""
            outcome = f"The target was not found{start}."
            if frame.hints and has_landmarks:
                outcome = "The hints fit no four spots."
            notice(f"{outcome} {(explain if has_landmarks else explain_edges)(self._setup, frame)}")


def explain(setup: Configure, frame: CameraFrame) -> str:
    """What was seen in a frame that gave no measured pose, and what stood in the way."""
    setup = replace(setup, target=setup.target.by_landmarks(), method=Method(), windows=False)
    frame = replace(
        frame, hints=frame.hints * all(each.name in setup.target.names for each in frame.hints)
    )
    found, notes = _search(setup, frame)
    if found:
        return f"Frame {frame.number} does show it, but it takes more than one frame's search."
    seen = f"In frame {frame.number}, {_what_was_seen(notes)}."
    for changed, advice in _variants(setup):
        if _search(changed, frame)[0]:
            return f"{seen} The target is found {advice}."
    return f"{seen} {_obstacle(notes, frame)}"


def explain_edges(setup: Configure, frame: CameraFrame) -> str:
    """The same, for a target that has only a mesh."""
    from onboard.runtime.cycle import tracker_for
    from onboard.vision.estimators.notes import edge_notes_of

    tracker, is_started = tracker_for(replace(setup, windows=False)), frame.hints or frame.pose
    for attempt in range(1 if is_started else SWEEP_TRIES):
        found = tracker.step(frame.pixels, attempt, frame.hints, frame.sun, frame.pose)
        if found.status == "tracking":
            return f"Frame {frame.number} does show it, but that takes more frames; give --pose."
    notes, where = edge_notes_of(tracker), f"In frame {frame.number}"
    if frame.hints and found.status == "searching":
        return "The hints fit no pose; check their names, the keypoints' positions and the camera."
    if not (is_started or notes.outlined):
        return (
            f"{where}, nothing 20 px across is lit against a dark sky. In front of anything else, "
            "start it with --pose or --hint."
        )
    start = "that the start is within 5° and 5% of the range"
    start += ", with the quaternion's scalar first" * bool(frame.pose)
    last = start if is_started else "that it is this craft"
    advice = f"the mesh's unit and origin_m, the camera, and {last}"
    share = max(notes.share, 0)
    return f"{where}, the best fit finds {share:.0%} of the edges that should show. Check {advice}."


def _search(setup: Configure, frame: CameraFrame) -> tuple[bool, "SearchNotes"]:
    from onboard.runtime.cycle import tracker_for  # which a run through the link has not loaded
    from onboard.vision.estimators.notes import notes_of

    tracker = tracker_for(setup)
    for attempt in range(1 if frame.hints else TRIES):
        if (
            tracker.step(frame.pixels, attempt, frame.hints, frame.sun, frame.pose).status
            == "tracking"
        ):
            return True, notes_of(tracker)
    return False, notes_of(tracker)


def _what_was_seen(notes: "SearchNotes") -> str:
    if not notes.radii_px:
        return f"no spot of the target's polarity stands above the noise of {notes.noise:.2g}"
    count, least, most = len(notes.radii_px), min(notes.radii_px), max(notes.radii_px)
    spots = "1 spot was" if count == 1 else f"{count} spots were"
    sizes = f"{least:.2g}" if most < 1.2 * least else f"{least:.2g} to {most:.2g}"
    return f"{spots} seen, {sizes} px in radius"


def _variants(setup: Configure) -> Iterator[tuple[Configure, str]]:
    target, marks = setup.target, setup.target.landmark

    def changed(**keys: Any) -> Target:
        return replace(target, landmark=tuple(replace(each, **keys) for each in marks))

    if any(each.radius_m for each in marks):
        yield replace(setup, target=changed(radius_m=0.0)), "if radius_m is left out, so check it"
    plain: dict[str, Any] = dict.fromkeys(("light", "albedo", "intensity_w_sr", "beam_deg"))
    other = "dark" if marks[0].polarity == "bright" else "bright"
    yield replace(setup, target=changed(polarity=other, **plain)), f'with polarity = "{other}"'
    if target.box or any(each.normal or each.occlusion for each in marks):
        bare = replace(changed(normal=None, occlusion=None, **plain), box=())
        yield replace(setup, target=bare), "without its normals, boxes and mesh, so check those"
    if setup.mask:
        yield replace(setup, mask=()), "without the mask"
    points = (target.points_m * (1, 1, -1)).tolist()
    mirrored = (
        replace(each, position_m=tuple(point), normal=None, occlusion=None, kind="spot", **plain)
        for each, point in zip(marks, points, strict=True)
    )
    mirror_image = replace(target, landmark=tuple(mirrored), box=())
    yield replace(setup, target=mirror_image), "as its mirror image, so check the signs of its axes"


def _obstacle(notes: "SearchNotes", frame: CameraFrame) -> str:
    if frame.hints and not notes.hints_fit:
        return "The hints fit no pose; check their names, the target's positions and the camera."
    if frame.hints:
        hinted = ", ".join(notes.hints_missed)
        where = f"No spot is at the hints for {hinted}" if hinted else "Their spots fit no pose"
        return f"{where}, so the pose is from the hints alone."
    if len(notes.radii_px) < 4:
        return "A pose needs four; check the exposure, and that the landmarks do not merge."
    if notes.best_count:
        return (
            f"The best fit has {notes.best_count} landmarks, with {notes.best_rms_px:.2g} px of "
            "error, which chance could give. Check the target's positions and the camera, or show "
            "four landmarks with --hint."
        )
    return "No four of them fit the target. Check its positions, or show four with --hint."
