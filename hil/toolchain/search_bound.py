"""The most instructions that the search's caps allow in a frame with no hints.

The count of each kind of step follows from the caps. The cost of a step is not proved: it is what
was seen on the Cortex-M7, rounded up, and the other processors take fewer.
"""

from collections.abc import Iterator

from onboard.interface.messages import Configure
from onboard.vision.edges import acquisition as by_edges
from onboard.vision.edges import hypotheses, nearby, sweep
from onboard.vision.estimators.state import MAX_SWITCHES, new_tracker_state
from onboard.vision.search import acquisition, competitors
from onboard.vision.spots import detect
from onboard.vision.spots.centroid import search_half_px
from onboard.vision.spots.kinds import KINDS, SPOT

SAMPLE = 24  # in one pass over a level of the pyramid
COMPARISON = 40  # of two seeds
WINDOW_SAMPLE = 300  # cut, searched, flooded and weighed
OUTLINE = 1_200_000  # an ellipse fitted to a spot's edge, or the end of a rod
WORK = 250  # for each unit of `Search.work`
LINE = 10_000  # for each unit of `EdgeFit.work`
LINES_A_POSE = 1_200  # that is refined
VIEW = 40_000_000  # matched at every roll and size
CELL = 1_000  # of a map of edges, or of the frame's outline
SEEDS_APART = 3  # samples


def search_bound(setup: Configure) -> int:
    target = setup.target
    return (_by_spots(setup) if target.landmark else 0) + (_by_edges(setup) if target.edges else 0)


def _by_edges(setup: Configure) -> int:
    """Each stage may finish what it has begun when the budget runs out."""
    assert setup.target.edges
    state, twins = new_tracker_state(setup), len(setup.target.edges.tables().symmetries)
    budget = by_edges.WORK_A_SECOND * by_edges.LONGEST_S * state.edges.search_share
    views = max(sweep.VIEWS_SHARE * by_edges.FINDING_SHARE * budget / sweep.VIEW_WORK, 1)
    explored = hypotheses.TURNED + 3 + twins  # with itself, and one nearer and one further
    poses = len(state.edges.search.hypotheses) + views / 4 + 2 * explored + (2 + twins) + 8
    return int(VIEW * views + LINE * (budget + poses * LINES_A_POSE) + CELL * 4 * nearby.PLANE)


def _by_spots(setup: Configure) -> int:
    marks, state = setup.target.landmark, new_tracker_state(setup)
    work = 2 * acquisition.budget_of(state.track)
    work += MAX_SWITCHES * (competitors.BUDGET + competitors.BUDGET_EACH * len(marks))
    seeds, half = len(state.search.detector.seeds), int(state.track.image.most_half)
    scans = 0.0
    for polarity in {each.polarity for each in marks}:
        alike = [k for k, each in enumerate(marks) if each.polarity == polarity]
        kinds = {SPOT, *(KINDS.index(marks[k].kind) for k in alike)}
        kinds |= {detect.HOLLOW for k in alike if state.track.model.marks[k].normal.any()}
        scans += sum(_scan(setup.camera.width, setup.camera.height, kinds, seeds, half))
    return int(scans + WORK * work)


def _scan(
    width: int, height: int, kinds: set[int], most_seeds: int, most_half: int
) -> Iterator[float]:
    scale = 1
    while min(width, height) > 2 * detect.BORDER:
        samples = width * height
        yield 2 * SAMPLE * samples  # to make this level
        rings = detect.RING_FINDS, detect.RING_PARTS, detect.RING_SCALES, detect.RING_SPOT_RADIUS
        for kind, (first, end), (finest, coarsest), radius in zip(*rings, strict=True):
            if kind in kinds and finest <= scale <= coarsest:
                seeds = min(most_seeds, samples // SEEDS_APART**2)
                offers = min(detect.OFFERS * most_seeds + detect.LATE_OFFERS, samples)
                yield SAMPLE * samples * (end - first + 3) + COMPARISON * offers * seeds
                half_px = search_half_px(radius * scale, scale)
                window = sum((2 * min(k * half_px + 1, most_half) + 1) ** 2 for k in (1, 2))
                yield seeds * (
                    WINDOW_SAMPLE * window * (kind == SPOT) + OUTLINE * (kind != SPOT or scale > 1)
                )
        width, height, scale = width // 2, height // 2, scale * 2
