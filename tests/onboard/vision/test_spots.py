"""Landmarks as real cameras show them. Each seed has its own layout, sizes and pose."""

import numpy as np
import pytest

from onboard import Hint, Tracker
from tests.support.painting import View, is_trusted, pinhole, scattered, seeds
from tests.support.scenes import target_of

CAMERA = pinhole(600, 320, 320)


def near_view(rng, count, radius_px, gap_px, background=8, depth=0.6, tilt=0.12, **marks):
    """At 0.6 m, where a millimetre is a pixel."""
    points = scattered(rng, count, 0.2, 1e-3 * (2 * radius_px + gap_px), depth * 0.5)
    target = target_of(points, 1e-3 * radius_px, None, **marks)
    turn = [*rng.normal(0, tilt, 2), rng.uniform(-0.3, 0.3)]
    return View(CAMERA, target, turn, [0, 0, 0.6], background)


@seeds(2, 40)
def test_lamps_that_bloom_to_several_times_their_size_are_found(seed):
    rng = np.random.default_rng(seed)
    radius_px, bloom = rng.uniform(2, 5), rng.uniform(2.5, 4.5)
    view = near_view(rng, 5, radius_px, 2 * bloom * radius_px + 15).discs(400, bloom=bloom)
    estimate = Tracker(CAMERA, view.target).step(view.frame(rng), 0)
    assert np.abs(estimate.pixels - view.pixels).max() < 0.1


@pytest.mark.parametrize("count", [3, pytest.param(60, marks=pytest.mark.trial)])
def test_lamps_that_are_lit_unevenly_are_measured_by_their_outlines(count):
    misses_px = np.concatenate([*map(misses_of_uneven_lamps, range(count))])
    print(f"{np.mean(misses_px < 0.8):.1%} of the lamps are within 0.8 px")
    assert np.mean(misses_px < 0.8) > 0.97  # their brightest patches are up to 10 px out


def misses_of_uneven_lamps(seed):
    """In each of three frames. One that is not measured has an infinite miss."""
    rng = np.random.default_rng(seed)
    view = near_view(rng, 5, rng.uniform(9, 20), 25, background=15)
    for centre, radius_px in zip(view.pixels, view.radii_px, strict=True):
        (u, v), gain, least = (
            rng.uniform(-0.4, 0.4, 2),
            rng.uniform(80, 500),
            rng.uniform(0.15, 0.4),
        )

        def light(x, y, u=u, v=v, gain=gain, least=least):
            return 15 + gain * (least + (1 - least) * np.exp(-((x - u) ** 2 + (y - v) ** 2) / 0.2))

        view.disc(centre, radius_px, light)
    tracker, misses = Tracker(CAMERA, view.target), np.full((3, 5), np.inf)
    for frame, row in enumerate(misses):
        estimate = tracker.step(view.frame(rng, 1.3), frame / 30, () if frame else view.hints())
        seen = estimate.landmarks
        row[seen] = np.linalg.norm(estimate.pixels - view.pixels[seen], axis=1)
        assert not is_trusted(estimate) or view.is_right(estimate)
    return misses.ravel()


@seeds(2, 40)
def test_rings_near_a_plates_edge_are_told_from_the_ticks_between_them(seed):
    rng = np.random.default_rng(seed)
    radius_px, margin, side = rng.uniform(4.5, 10), rng.uniform(1.7, 2.5), rng.uniform(0, np.pi)
    first = near_view(rng, 7, radius_px, 3 * radius_px, depth=0, polarity="dark")
    ticks = first.target.points_m + 3.2e-3 * radius_px * np.array([np.cos(side), np.sin(side), 0])
    tracker = Tracker(CAMERA, first.target)
    for frame in range(6):
        position = [0.002 * frame, 0, 0.6 - 0.003 * frame]
        view = View(CAMERA, first.target, first.attitude.as_rotvec(), position, 30)
        for level, size in ((185, 1.5), (90, 0.5)):
            for tick in view.project(ticks):
                view.disc(tick, size * radius_px, level)
        view.discs(185, bloom=margin).discs(lambda x, y: 70 * y * y / (x * x + y * y + 1e-9))
        pixels = view.discs(255, bloom=0.5).frame(rng, 1.0)
        estimate = tracker.step(pixels, frame / 30, () if frame else view.hints(range(5)))
        assert len(estimate.landmarks) >= 6
        assert np.abs(estimate.pixels - view.pixels[estimate.landmarks]).max() < 0.7


@seeds(2, 30)
def test_rings_near_a_plates_edge_are_found_unaided(seed):
    rng = np.random.default_rng(seed)
    radius_px = rng.uniform(4.5, 14)
    view = near_view(rng, 6, radius_px, 2 * radius_px, 30, depth=0, polarity="dark")
    pixels = view.discs(185, bloom=rng.uniform(1.7, 2.2)).discs(20).discs(255, bloom=0.5).frame(rng)
    tracker = Tracker(CAMERA, view.target)
    assert tracker.step(pixels, 0).status == "tracking"
    assert np.abs(tracker.step(pixels, 0.03).pixels - view.pixels).max() < 0.3


@seeds(3, 60)
def test_hints_find_a_ball_in_front_of_a_dim_body(seed):
    rng = np.random.default_rng(seed)
    view = near_view(rng, 4, rng.uniform(2, 5), 50, background=3)
    body_px = rng.uniform(12, 30)
    view.disc(view.pixels[0] + rng.uniform(-0.5, 0.5, 2) * body_px, body_px, rng.uniform(50, 140))
    pixels = view.discs(255).frame(rng, 0.5)
    estimate = Tracker(CAMERA, view.target).step(pixels, 0, view.hints())
    assert np.abs(estimate.pixels - view.pixels).max() < 0.5


@seeds(3, 60)
def test_hints_find_balls_that_nearly_touch(seed):
    rng = np.random.default_rng(seed)
    radius_px, gap_px, side = rng.uniform(2, 8), rng.uniform(2, 3.5), rng.uniform(0, 2 * np.pi)
    points = scattered(rng, 3, 0.2, 0.07, 0.3) * [[1, 1, 0], [1, 1, 1], [1, 1, 1]]
    beside = points[0] + 1e-3 * (2 * radius_px + gap_px) * np.array([np.cos(side), np.sin(side), 0])
    target = target_of([*points, beside], 1e-3 * radius_px, None)
    view, tracker = View(CAMERA, target, [0, 0, 0], [0, 0, 0.6], 3), Tracker(CAMERA, target)
    for frame in range(3):
        pixels = view.discs(255).frame(rng, 0.5)
        estimate = tracker.step(pixels, frame / 30, () if frame else view.hints())
        assert np.abs(estimate.pixels - view.pixels).max() < 0.3


def test_four_small_balls_are_found_in_nearly_every_picture():
    rng, found = np.random.default_rng(0), 0
    for _ in range(20):
        points = scattered(rng, 4, 0.07, 0.025, 0.5)
        view = View(CAMERA, target_of(points, 0.003), rng.normal(0, 0.2, 3), [0, 0, 0.6], 3)
        for corner in rng.uniform(270, 310, (3, 2)):
            view.disc(corner, 3, 255)
        told = target_of(points + rng.normal(0, 1e-4, points.shape), 0.003)
        estimate = Tracker(CAMERA, told).step(view.discs(255).frame(rng, 0.5), 0)
        found += estimate.status == "tracking"
        assert not is_trusted(estimate) or view.is_right(estimate)
    assert found >= 18


def test_right_hints_give_a_pose_even_where_there_is_no_spot():
    rng = np.random.default_rng(0)
    view = near_view(rng, 5, 3, 40)
    estimate = Tracker(CAMERA, view.target).step(view.frame(rng), 0, view.hints())
    assert (estimate.status, estimate.ambiguous) == ("coasting", True)
    assert np.abs(estimate.position_m - view.position_m).max() < 0.01


def test_hints_that_fit_no_pose_give_none():
    rng = np.random.default_rng(0)
    view = near_view(rng, 6, 3, 40).discs(255)
    names = view.target.names
    swapped = [Hint(names[k], *view.pixels[j]) for k, j in enumerate([1, 0, 2, 3, 5, 4])]
    assert Tracker(CAMERA, view.target).step(view.frame(rng), 0, swapped).status == "searching"
