"""Finding a regular grid, in which any cell looks like any other.

One cell gives a pose that is right only nearby, and a whole number of rows out. So the fit is grown
outwards from that cell, and then shifted by the grid's symmetries until it covers the most spots.
"""

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.vector import dot, vec
from onboard.vision.geometry.newton import project_landmarks
from onboard.vision.geometry.pose import separation
from onboard.vision.geometry.visibility import pixels_per_metre, tolerance_px
from onboard.vision.search.hypothesis import count_moved_hits, guess_mirrors, pair_up, refit
from onboard.vision.search.state import Search
from onboard.vision.tracking.track import Track

FIRST_REACH = 2.3  # in spacings
GROWTH = 1.8
MAX_SHIFTS = 40


@kernel
def grow(track: Track, search: Search, anchor: int) -> bool:
    """Fit `search.trial` to ever more of the landmarks around one."""
    model, fit, reach = track.model, search.trial, FIRST_REACH * track.model.spacing
    spacing_px = model.spacing * pixels_per_metre(model, track.lens, fit.pose)
    tolerance = min(2.0 * tolerance_px(model, track.lens, fit.pose), 0.25 * spacing_px)
    while reach < 0.5 * GROWTH * model.span:
        project_landmarks(fit, model, track.lens)
        for i, match in enumerate(fit.matches):
            aside = vec(model.marks[i].position) - vec(model.marks[anchor].position)
            match.visible = match.in_field and dot(aside, aside) < reach * reach
            match.radius_px = match.crowding = 0.0
        paired = pair_up(track, search, tolerance, (tolerance / 3) ** 2, False)
        if paired >= 5:
            if not refit(track, search):
                return False
            _choose_tilt(track, search)
        reach *= GROWTH
    return True


@inline
def _choose_tilt(track: Track, search: Search) -> None:
    """A few cells do not show which way the grid leans, so that is asked again as the fit grows."""
    fit, least = search.trial, search.trial.chi2
    search.moved = fit.pose
    guess_mirrors(track, search, fit)
    for pose in search.solutions.poses[: search.solutions.count]:
        fit.pose = pose
        if separation(pose, search.moved) > 0.1 and refit(track, search) and fit.chi2 < least:
            search.moved, least = fit.pose, fit.chi2
    fit.pose = search.moved


@kernel
def shift_to_fit(track: Track, search: Search, used: int, most_work: int) -> bool:
    """Move `search.trial` by symmetries for as long as that puts more landmarks on spots."""
    fit, symmetry, shifts = search.trial, 0, 0
    while symmetry < len(search.symmetries) and used < track.model.count:
        hits = count_moved_hits(track, search, fit.pose, symmetry, used + 1)
        if hits > used:
            fit.pose, used, shifts = search.moved, hits, shifts + 1
        else:
            symmetry += 1
        if shifts > MAX_SHIFTS or search.work > most_work:
            break
    return shifts > 0
