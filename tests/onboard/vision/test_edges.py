"""Tracking a craft that has only a mesh: following, starting, and doubt."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from groundsim.camera.optics import project
from groundsim.scenes.relative_motion import Mounting
from onboard import Camera, Hint, InputError, Region, RoughPose, Tracker
from tests.support import meshes
from tests.support.markerless import (
    CUBE,
    attitude,
    errors,
    filmed,
    flown,
    follow,
    meshed,
    of_triangles,
    rough_pose,
    sunlit,
    told,
)
from tests.support.scenes import fly, release, scene, swept, target_of

EARTH = {"mounting": Mounting(-70)}
FISHEYE = Camera(330, 330, 319.5, 239.5, 640, 480, (0.01,), "fisheye")
trial = pytest.mark.trial


def case(name, marks=(), **changes):
    return pytest.param(changes, id=name, marks=marks)


@pytest.mark.parametrize(
    "changes",
    [
        case("the Earth behind", **EARTH),
        case("half out of the frame", release=release((2.3, 0.2, 5.5), (40, 20, 10), (4, 5, 3))),
        case(
            "a fisheye",
            trial,
            camera=FISHEYE,
            release=release((2, 1, 1.6), (40, 20, 10), (4, 5, 3)),
        ),
        case("12 bits", trial, sensor={"bits": 12}, seen={"body": 3000}),
        case("sRGB", trial, sensor={"transfer": "srgb"}),
        case("close", trial, across_px=700),
    ],
)
def test_it_is_followed_from_a_rough_pose(changes):
    outcome = flown(sunlit(1, duration_s=1, **changes), start=(5, 5))
    assert outcome.right.all()
    assert np.median(outcome.degrees) < 0.5 > np.median(outcome.percent)


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=trial) for k in range(1, 6))])
def test_it_is_held_when_overexposed(seed):
    outcome = flown(sunlit(seed, duration_s=1, seen={"body": 1200, "glints": 2}), start=(5, 5))
    assert outcome.right.all()
    assert np.median(outcome.degrees) < 0.5 > np.median(outcome.percent)


@trial
def test_a_rolling_shutter_is_allowed_for():
    shown = sunlit(1, sensor={"readout_ms": 30, "rate_hz": 30}, **swept(6.0, 12.0, duration_s=1.5))
    frames, camera = filmed(shown), replace(shown.setup.camera, readout_ms=None)
    stated = flown(shown, (1, 1), frames=frames)
    unstated = follow(Tracker(camera, shown.setup.target), frames, 30, (1, 1))
    assert stated.right.all()
    assert np.median(stated.degrees) < min(0.3, 0.6 * np.median(unstated.degrees))


@trial
@pytest.mark.parametrize("seed", range(3))
def test_a_missing_wing_and_a_part_in_the_wrong_place_do_not_matter(seed):
    parts = [each for each in meshes.servicer() if each[0] not in ("panel", "cell")]
    parts[3][1].apply_translation((0, -0.05, 0.04))
    shown = sunlit(seed, target=meshed(meshes.surface_of(parts)), **EARTH)
    outcome = flown(shown, (3, 2), scene("markerless").setup.target)
    assert outcome.right.all()


def test_a_mesh_that_is_stated_to_be_rough_is_still_held_with_wider_sigmas():
    shown, sigmas = sunlit(0, duration_s=0.1, **EARTH), []
    [(pixels, *truth)] = filmed(shown)
    for sigma_mm in (None, 15):
        tracker = Tracker(shown.camera, replace(shown.setup.target, mesh_sigma_mm=sigma_mm))
        estimate = tracker.step(pixels, 0, pose=rough_pose(*truth, np.random.default_rng(0), 3, 2))
        assert max(errors(estimate, *truth)) < 1
        sigmas.append(np.sqrt(estimate.covariance.diagonal()[3:6].sum()))
    assert sigmas[1] > max(2 * sigmas[0], 0.5 * 0.015 / shown.setup.target.edges.radius_m)


def test_masked_edges_are_not_measured():
    shown = sunlit(1, duration_s=0.1)
    [(pixels, *truth)], start = filmed(shown), shown.release
    middle = int(project(shown.camera, np.array([start.position_m]))[0, 0])
    counts = []
    for mask in ((), [Region(middle + 30, 0, 640, 480)]):
        tracker = Tracker(shown.camera, shown.setup.target, mask=mask)
        estimate = tracker.step(pixels, 0, pose=RoughPose(start.position_m, start.quaternion))
        assert errors(estimate, *truth)[0] < 1
        counts.append(estimate.edge_count)
    assert 20 < counts[1] < 0.85 * counts[0]


@pytest.mark.parametrize("seed", range(4))
def test_keypoints_start_it_though_one_is_wrong(seed):
    shown, rng = sunlit(seed, duration_s=0.1, **EARTH), np.random.default_rng(0)
    [(pixels, position_m, quaternion)], target = filmed(shown), shown.setup.target
    places = project(shown.camera, attitude(quaternion).apply(target.named_points_m) + position_m)
    places += rng.normal(0, 3, places.shape) + np.outer(np.arange(6) == 2, (50, -40))
    hints = [Hint(name, *place) for name, place in zip(target.names, places, strict=True)]
    estimate = Tracker(shown.camera, target).step(pixels, 0, hints)
    assert estimate.status == "tracking"
    assert max(errors(estimate, position_m, quaternion)) < 1


def test_it_is_found_unaided_and_again_after_it_has_moved_in_the_dark():
    first, second = sunlit(0, duration_s=3), sunlit(3, duration_s=3)
    frames = filmed(first)
    dark = [(np.full_like(frames[0][0], 12), *frames[-1][1:])] * 10
    outcome = flown(first, frames=frames + dark + filmed(second))
    assert outcome.trusted[:30].any() and outcome.trusted[-1]
    assert not outcome.tracked[30:40].any()
    assert not outcome.misled.any()


@trial
def test_nine_in_ten_attitudes_are_found_within_three_seconds():
    sizes = np.random.default_rng(0).uniform(150, 300, 100)
    outcomes = [flown(sunlit(1000 + k, across_px=px, duration_s=3)) for k, px in enumerate(sizes)]
    found, right = (
        sum(each.trusted.any() for each in outcomes),
        sum(each.right[-1] for each in outcomes),
    )
    frames = np.median([each.trusted.argmax() for each in outcomes])
    print(f"{found} are trusted, after {frames} frames in the median, and {right} are right")
    assert found >= 90
    assert not any(each.misled.any() for each in outcomes)


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=trial) for k in range(1, 12))])
@pytest.mark.parametrize("what", ["stars", "the Earth", "another craft"])
def test_what_is_not_the_craft_is_never_trusted(what, seed):
    """Not even where the user says that the craft is."""
    other = meshed(meshes.surface_of([meshes.chibis_m, meshes.six_u, meshes.tanker][seed % 3]()))
    changes = {
        "stars": {"release": release((0, 0, -5)), "seen": {"stars": 300}},
        "the Earth": {"release": release((0, 0, -5)), "mounting": Mounting(-18 - 5 * seed)},
        "another craft": {"target": other},
    }[what]
    shown, own = sunlit(seed, duration_s=3 if seed else 1.2, **changes), sunlit(seed)
    frames = [
        (pixels, own.release.position_m, own.release.quaternion) for pixels, *_ in filmed(shown)
    ]
    for start in (None, (0, 0))[: 1 + bool(seed)]:
        assert not flown(own, start, frames=frames).trusted.any()


@pytest.mark.parametrize("posed", [False, True])
def test_a_symmetric_shape_is_ambiguous_unless_the_user_says_which_way_up_it_is(posed):
    shown = sunlit(3, target=meshed(of_triangles(CUBE)), across_px=140, duration_s=1.5)
    outcome = flown(shown, (3, 2) if posed else None)
    assert outcome.tracked[-1]
    assert outcome.trusted.any() == posed
    assert not outcome.misled.any()


@pytest.mark.parametrize("seed", [4, *(pytest.param(k, marks=trial) for k in (1, 2, 3, 5, 6, 7))])
def test_a_start_on_a_near_twin_is_not_trusted(seed):
    """Half a turn swaps the two ends of the servicer's body, with their dish and their ring."""
    shown = sunlit(seed, duration_s=1)
    frames, half_turn = filmed(shown), Rotation.from_rotvec((np.pi, 0, 0))
    flipped = [
        (pixels, position_m, (attitude(quaternion) * half_turn).as_quat(scalar_first=True))
        for pixels, position_m, quaternion in frames
    ]
    on_twin = flown(shown, (1, 1), frames=flipped)
    assert flown(shown, (1, 1), frames=frames).trusted.any()
    assert not (on_twin.trusted & (on_twin.degrees < 90)).any()


def test_a_rough_pose_so_far_off_that_the_craft_would_be_a_dot_is_not_tracked():
    shown = sunlit(1, duration_s=0.3)
    frames = [(pixels, 1000 * place, turn) for pixels, place, turn in filmed(shown)]
    outcome = flown(shown, (0, 0), frames=frames)
    assert not (outcome.tracked & (outcome.percent < 50)).any()


@trial
@pytest.mark.parametrize("shape", ["a drum", "a plate, face on"])
def test_a_view_that_does_not_fix_the_pose_is_ambiguous(shape):
    drum, plate = (
        meshes.rod((0, 0, -0.3), (0, 0, 0.3), 0.2, 96),
        meshes.box((0, 0, 0), (1, 0.6, 0.01)),
    )
    turn_deg, part = ((60, 0, 0), drum) if shape == "a drum" else ((2, 0, 0), plate)
    start = release((0, 0, 12 * part.extents.max()), turn_deg)
    camera = replace(scene("markerless").camera, fx=2400, fy=2400)
    shown = sunlit(target=meshed(of_triangles(part.triangles)), release=start, camera=camera)
    outcome = flown(shown, (2, 1))
    assert outcome.tracked.all()
    assert not outcome.trusted.any()


def test_a_lock_is_given_up_when_only_cloud_is_left():
    shown = sunlit(1, duration_s=0.6, **EARTH)
    cloud = filmed(replace(shown, release=release((0, 0, -5))))
    outcome = flown(shown, (1, 1), frames=filmed(shown) + cloud)
    assert outcome.trusted[5]
    assert not outcome.trusted[6:].any()
    assert not outcome.tracked[-1]


def test_the_body_holds_the_track_while_the_antennas_are_hidden():
    shown = scene("chibis-m", duration_s=0.7, sensor={"h264_crf": None})
    rows, columns = np.indices((480, 720))

    def hide_them(frame, pixels):
        return np.where((np.hypot(columns - 310, rows - 240) > 108) & (frame >= 8), 12, pixels)

    both = fly(shown, spoil=hide_them)
    alone = fly(shown, spoil=hide_them, target=shown.setup.target.by_landmarks())
    assert (both["landmarks"][7], both["landmarks"][-1]) >= (4, 0)
    assert both["tracking"].all() and not both["ambiguous"][-1] and not both.is_wrong().any()
    assert not alone["tracking"][-1]


def test_a_rough_pose_settles_which_way_up_symmetric_landmarks_are():
    square = [(0.4, 0.4, 0.1), (-0.4, 0.4, -0.2), (-0.4, -0.4, 0.1), (0.4, -0.4, -0.2)]
    points = [*square, (0.6, 0, 0.3), (-0.6, 0, 0.3)]
    shown = scene(target=target_of(points), duration_s=0.2)
    assert not flown(shown).trusted.any()
    outcome = flown(shown, (5, 5))
    assert outcome.trusted[-1] and outcome.right.all()


@pytest.mark.parametrize(
    ("position_m", "quaternion"),
    [((0, 0, 0), (1, 0, 0, 0)), ((0, 0, np.nan), (1, 0, 0, 0)), ((0, 0, 5), (0, 0, 0, 0))],
)
def test_an_impossible_rough_pose_is_refused(position_m, quaternion):
    with pytest.raises(InputError, match="a rough pose's"):
        RoughPose(position_m, quaternion)


def test_no_rough_pose_and_no_picture_harms_it():
    rng, target = np.random.default_rng(0), told(of_triangles(CUBE))
    for camera in (
        Camera(20, 20, 8, 8, 16, 16),
        Camera(90, 90, 40, 30, 80, 60, (0.01,), "fisheye"),
    ):
        tracker, shape = Tracker(camera, target), (camera.height, camera.width)
        for k in range(60):
            position = rng.normal(size=3) * 10.0 ** rng.uniform(-3, 2)
            pose = RoughPose(tuple(position), tuple(Rotation.random(rng=rng).as_quat()))
            pixels = rng.integers(0, 1 + 255 * (k % 4 > 0), shape).astype(np.uint8)
            estimate = tracker.step(pixels, k, pose=pose if k % 3 else None)
            assert estimate.status == "searching" or np.isfinite(estimate.covariance).all()
            assert estimate.status != "tracking" or estimate.ambiguous
