"""What a tracker's last search saw, for telling a user why it found nothing."""

import math
from typing import NamedTuple

from onboard.vision.estimators.estimator import Estimator
from onboard.vision.geometry.newton import miss2
from onboard.vision.tracking.estimate import SEARCHING


class SearchNotes(NamedTuple):
    noise: float
    radii_px: list[float]  # of every spot
    best_count: int  # of landmarks, in the best fit; zero if there was none
    best_rms_px: float
    hints_fit: bool  # a pose, if there were any
    hints_missed: list[str]  # the hinted landmarks that have no spot


def notes_of(tracker: Estimator) -> SearchNotes:
    track, search = tracker.record.track, tracker.record.search
    found, fitted = search.detector.found, search.evidence > -math.inf
    misses2 = [miss2(match) for match in search.best.matches if fitted and match.used]
    hints = search.hints[: search.hint_count]
    return SearchNotes(
        float(track.image.noise),
        [float(spot.radius) for spot in found.items[: found.count]],
        len(misses2),
        math.sqrt(sum(misses2) / max(len(misses2), 1)),
        track.status != SEARCHING,
        [tracker.names[hint.landmark] for hint in hints if hint.spot < 0],
    )


class EdgeNotes(NamedTuple):
    outlined: bool  # something was lit against the sky
    share: float  # of the edges that should show, those that the best fit found


def edge_notes_of(tracker: Estimator) -> EdgeNotes:
    search = tracker.record.edges.search
    return EdgeNotes(search.outline.count > 0, search.hypotheses[0].share if search.count else 0.0)
