"""Sliding a set of points over a map of scores, and keeping the best places."""

from onboard.kernels.compiled import Scratch, disjoint, inline, kernel, signed, unsigned
from onboard.kernels.record import Ints, Words
from onboard.vision.edges.state import EdgeSearch
from onboard.vision.spots.image import LANES


@kernel
def best_in_row(search: EdgeSearch, scores: Scratch, count: int, start: int) -> tuple[int, int]:
    """The highest sum of the first probes at `LANES` shifts from a start, and which shift it is."""
    sums = search.scores
    _add_up(sums, scores, search.probes[:count], start)
    most = sums[0]
    for lane in range(LANES):
        most = max(most, sums[lane])
    if signed(most) <= least_peak(search):
        return 0, 0
    for lane in range(LANES):
        if sums[lane] == most:
            return signed(most), lane
    return 0, 0


@disjoint
def _add_up(sums: Words, scores: Scratch, probes: Ints, start: int) -> None:
    for lane in range(LANES):
        sums[lane] = 0
    for probe in probes:
        for lane in range(LANES):
            sums[lane] += scores[unsigned(start + probe + lane)]


@inline
def least_peak(search: EdgeSearch) -> int:
    return (
        search.peaks[search.peak_count - 1].score if search.peak_count == len(search.peaks) else 0
    )


@kernel
def add_peak(search: EdgeSearch, score: int, template: int, x: int, y: int) -> None:
    """They are kept from the highest down."""
    if score <= least_peak(search):
        return
    search.peak_count = min(search.peak_count + 1, len(search.peaks))
    k = search.peak_count - 1
    while k > 0 and search.peaks[k - 1].score < score:
        search.peaks[k] = search.peaks[k - 1]
        k -= 1
    peak = search.peaks[k]
    peak.score, peak.template, peak.x, peak.y = score, template, x, y
