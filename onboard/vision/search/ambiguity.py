"""Asking whether another pose explains the frame as well as the tracked one.

A competitor may have the same landmarks on the same spots, as the second pose of a flat target has.
The evidence against that adds up over frames, in `Track.log_odds`. Or it may have another
correspondence, as in `competitors.py`.
"""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.vision.geometry.newton import copy_fit, typical_variance
from onboard.vision.geometry.pose import separation
from onboard.vision.search.candidates import index_spots
from onboard.vision.search.competitors import (
    DISTINCT,
    consider,
    pair_and_fit,
    try_other_correspondences,
)
from onboard.vision.search.hypothesis import guess_mirrors, refit
from onboard.vision.search.state import Search
from onboard.vision.spots.centroid import POINT_RADIUS_PX
from onboard.vision.spots.detect import place_of
from onboard.vision.tracking.estimate import TRACKING
from onboard.vision.tracking.publish import DECISIVE, publish
from onboard.vision.tracking.track import Track

MEMORY = 0.85  # of the log-odds, from one check to the next


@kernel
def check_ambiguity(track: Track, search: Search) -> bool:
    """Update the doubts. True if a competing hypothesis has won, and is `search.best`."""
    correspondence = track.correspondence
    if track.status != TRACKING or (track.log_odds >= DECISIVE and correspondence.settled):
        return False
    _list_spots(track, search)
    search.trial.pose, search.work = track.fit.pose, 0
    if track.fit.used < 4 or not pair_and_fit(track, search):
        return False
    copy_fit(search.expected, search.trial)  # judged like its competitors, without the filter
    for k in range(search.detector.found.count):
        if search.owners[k] >= 0:
            search.listed[search.owners[k]] = k
    beaten = track.log_odds < DECISIVE and _try_mirror(track, search)
    if not beaten and not correspondence.settled:
        try_other_correspondences(track, search)
        correspondence.settled, beaten = search.lead >= DECISIVE, search.lead < -0.5 * DECISIVE
    publish(track)
    return beaten


@inline
def _list_spots(track: Track, search: Search) -> None:
    """Those that were tracked, and any others that a scan of this frame has found."""
    found, scanned = search.detector.found, 0
    if search.scanned_s == track.t_s:
        scanned = found.count = min(found.count, found.most)
    found.count = scanned
    for match in track.fit.matches:
        if match.used:
            k = place_of(found, match.spot, 1.0 + 0.3 * match.spot.radius) if scanned else -1
            k, found.count = (found.count, found.count + 1) if k < 0 else (k, found.count)
            found.items[k] = match.spot
            # The stated radii may all be off, so competitors are held to this pose's sizes.
            spot = found.items[k]
            spot.radius = spot.narrow_radius = max(match.radius_px, POINT_RADIUS_PX)
    index_spots(track, search)


@inline
def _try_mirror(track: Track, search: Search) -> bool:
    """Weigh the other poses of the same landmarks on the same spots. True if one has won."""
    own = search.expected
    guess_mirrors(track, search, own)
    search.lead, search.trust = math.inf, 1.0
    for k in range(search.solutions.count):
        copy_fit(search.trial, own)
        search.trial.pose = search.solutions.poses[k]
        if refit(track, search):
            consider(search, 0.0, -math.inf)
    # Noise is new in each frame, so its evidence adds up. What the model gets wrong is not.
    noise = 0.0
    for match in own.matches:
        noise += (match.spot.variance - match.spot.bias2) / own.used if match.used else 0.0
    memory = MEMORY * min(noise / typical_variance(own, track.model.count), 1.0)
    track.log_odds = min(search.lead + memory * track.log_odds, DECISIVE)
    if separation(own.pose, track.fit.pose) > DISTINCT:  # the filter and the spots disagree
        track.log_odds = min(track.log_odds, 0.0)
    return track.log_odds < -0.5 * DECISIVE and search.lead < 0.0
