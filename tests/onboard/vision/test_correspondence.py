"""Grids and symmetric targets, in which one landmark can be taken for another."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard import Tracker
from onboard.interface.messages import Configure
from onboard.kernels.record import memory_of
from onboard.vision.estimators.state import new_tracker_state
from onboard.vision.search.patterns import patterns_of
from tests.support.painting import View, board, is_trusted, pinhole, scattered, seeds
from tests.support.scenes import scene, target_of

CAMERA = pinhole(600, 480, 400)
FRONT = {"normal": (0, 0, -1)}


def random_board(rng, least=5, most=10):
    columns, rows = rng.integers(least, most + 1, 2)
    target = target_of(board(columns, rows), rng.uniform(0.003, 0.005), None, **FRONT)
    corners = [0, columns - 1, columns * (rows - 1), columns * rows - 1]
    return target, corners, [*rng.normal(0, 0.25, 2), rng.uniform(-np.pi, np.pi)]


def shown(target, turn, position, which=slice(None)):
    return View(CAMERA, target, turn, position, 20).discs(200, which)


@seeds(3, 60)
def test_a_hinted_grid_that_jumps_by_part_of_a_pitch_is_never_a_row_out(seed):
    rng = np.random.default_rng(seed)
    target, corners, turn = random_board(rng)
    rows = rng.choice([0.5, 0.6, 0.8, 1.0, 1.0, 1.4, 2.0]) * np.array([1, rng.integers(2), 0])
    jump_m, tracker = Rotation.from_rotvec(turn).apply(0.02 * rows), Tracker(CAMERA, target)
    for frame in range(9):
        view = shown(target, turn, np.add([0, 0, 0.6], jump_m * (frame >= 5)))
        estimate = tracker.step(view.frame(rng), frame / 30, () if frame else view.hints(corners))
        assert not is_trusted(estimate) or view.is_right(estimate, 0.002)
    assert view.errors(estimate)[0] < 0.002


@seeds(1, 20)
def test_a_grid_that_fills_the_frame_is_in_doubt_after_a_jump(seed):
    rng, target = np.random.default_rng(seed), target_of(board(16, 16), 0.003, None, **FRONT)
    tracker, turn = Tracker(CAMERA, target), rng.normal(0, 0.15, 3)
    for frame in range(8):
        view = shown(
            target, turn, [rng.uniform(0.009, 0.011) * (frame == 5) + 0.01 * (frame > 5), 0, 0.25]
        )
        hints = () if frame else view.hints([102, 105, 150, 153])
        estimate = tracker.step(view.frame(rng), frame / 30, hints)
        assert frame in (0, 1) or is_trusted(estimate) == (frame < 5)


@pytest.mark.parametrize(("gap", "trusted"), [(0, True), (1, True), (12, False)])
@seeds(1, 10)
def test_a_hinted_card_may_have_been_turned_round_in_a_gap(gap, trusted, seed):
    rng = np.random.default_rng(seed)
    half = scattered(rng, 3, 0.1, 0.04, 0) + np.array([0.08, 0, 0])
    target = target_of(np.vstack([half, -half]), 0.005, None, **FRONT)
    view, tracker = (
        shown(target, [0.6, *rng.normal(0, 0.2, 2)], [0, 0, 0.6]),
        Tracker(CAMERA, target),
    )
    for frame in [*range(6), *range(6 + gap, 12 + gap)]:
        estimate = tracker.step(view.frame(rng), frame / 30, () if frame else view.hints())
    assert (estimate.status, is_trusted(estimate)) == ("tracking", trusted)


@seeds(2, 20)
def test_one_row_of_a_grid_is_not_trusted(seed):
    rng = np.random.default_rng(seed)
    target, corners, turn = random_board(rng)
    tracker, row = Tracker(CAMERA, target), slice(corners[1] + 1)
    for frame in range(8):
        view = shown(target, turn, [0, 0, 0.6], row if frame >= 4 else slice(None))
        estimate = tracker.step(view.frame(rng), frame / 30, () if frame else view.hints(corners))
        assert frame < 3 or is_trusted(estimate) == (frame < 4)


@seeds(2, 20)
def test_hints_that_are_a_row_out_are_not_trusted(seed):
    rng = np.random.default_rng(seed)
    target, (first, last, *_), turn = random_board(rng, least=6)
    view, tracker, row = shown(target, turn, [0, 0, 0.6]), Tracker(CAMERA, target), last + 1
    named = view.hints([first, last, first + 4 * row, last + 4 * row])
    meant = view.hints([first + row, last + row, first + 5 * row, last + 5 * row])
    hints = [type(a)(a.name, b.u_px, b.v_px) for a, b in zip(named, meant, strict=True)]
    for frame in range(4):
        estimate = tracker.step(view.frame(rng), frame / 30, () if frame else hints)
        assert not is_trusted(estimate) or view.is_right(estimate)


@seeds(2, 20)
def test_four_spots_are_not_trusted_while_as_many_landmarks_are_missing(seed):
    rng = np.random.default_rng(seed)
    target = target_of(scattered(rng, 8, 0.25, 0.06), 0.004, None)
    view, tracker = shown(target, [0, 0, 0], [0, 0, 0.7], slice(4)), Tracker(CAMERA, target)
    for frame in range(4):
        estimate = tracker.step(view.frame(rng), frame / 30, () if frame else view.hints(range(4)))
        assert (estimate.status, estimate.ambiguous) == ("tracking", True)


@pytest.mark.parametrize(
    ("columns", "rows", "staggered"),
    [(7, 11, False), (10, 10, False), (16, 16, False), (4, 11, True)],
)
@seeds(1, 15)
def test_a_whole_board_is_found_unaided(columns, rows, staggered, seed):
    rng, points = np.random.default_rng(seed), board(columns, rows, staggered=staggered)
    target = target_of(points, 0.004, None, **FRONT)
    turn, range_m = [*rng.normal(0, 0.2, 2), rng.uniform(-np.pi, np.pi)], 3.6 * np.ptp(points[:, 1])
    view, tracker = shown(target, turn, [0, 0, 0.68 * range_m]), Tracker(CAMERA, target)
    estimates = [tracker.step(view.frame(rng), frame / 30) for frame in range(4)]
    assert all(each.status == "searching" or view.errors(each)[0] < 0.002 for each in estimates)
    assert len(estimates[-1].landmarks) == len(points)
    assert is_trusted(estimates[-1]) == staggered  # the others look the same after a half turn


def test_a_small_target_does_not_pay_in_memory_for_a_large_one():
    def state_bytes(target):
        return len(memory_of(new_tracker_state(Configure(CAMERA, target))))

    small, large = state_bytes(scene().target), state_bytes(target_of(board(16, 16)))
    assert small < 120_000 < large - 200_000


@seeds(1, 30)
def test_a_nearly_symmetric_target_of_many_landmarks_is_never_taken_for_its_twin(seed):
    rng = np.random.default_rng(seed)
    half = scattered(rng, rng.integers(4, 14), 0.13, 0.02, 0.5) + np.array([0.08, 0, 0])
    twins = half * (-1, -1, 1) + rng.normal(0, rng.uniform(0.0003, 0.002), half.shape)
    target = target_of(np.vstack([half, twins]), 0.003, None)
    view, tracker = shown(target, rng.normal(0, 0.2, 3), [0, 0, 0.7]), Tracker(CAMERA, target)
    for frame in range(4):
        estimate = tracker.step(view.frame(rng), frame / 30)
        assert not is_trusted(estimate) or view.is_right(estimate)
    assert estimate.status == "tracking"


@seeds(2, 200)
def test_errors_in_a_grids_survey_do_not_hide_its_half_turn(seed):
    rng = np.random.default_rng(seed)
    points = board(*rng.integers(4, 12, 2), pitch_m=0.08)
    surveyed = target_of(points + rng.normal(0, 0.001, points.shape), 0.01, None, **FRONT)
    misses = np.abs(patterns_of(surveyed).symmetries - np.diag([-1, -1, 1, 1])).max(axis=(1, 2))
    assert misses.min() < 0.01
