"""Tracking from a mesh, on footage that Peewit did not render.

That is Mitsuba's, ViSP's (Inria), and that of SPEED-UE-Cube (Park, Ahmed, D'Amico and others).
"""

import json
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from onboard import Camera, Tracker
from tests.support import meshes
from tests.support.markerless import follow, of_triangles, random_sun, told
from tests.support.path_tracer import mitsuba_image, mitsuba_scene
from tests.support.visp import RATE_HZ, SETTINGS, castle, cube, real_castle, run_visp

CAMERA = Camera(800, 800, 319.5, 239.5, 640, 480)


def through(sequence, poses):
    tracker = Tracker(sequence.camera, told(sequence.surface))
    return follow(tracker, sequence.frames(poses), RATE_HZ, start=(0, 0))


def test_the_castle_is_held_in_all_forty_frames(visp):
    outcome = through(castle(), castle().poses)
    print(outcome)
    assert outcome.right.sum() == 40
    assert np.median(outcome.degrees) < 0.3 > np.median(outcome.percent)


@pytest.mark.trial
def test_the_castle_has_less_error_than_visp_gives_at_its_best(visp):
    sequence, theirs = castle(), []
    for setting in [(), *SETTINGS]:
        if len(poses := run_visp(sequence, setting)) == 40:
            turns = Rotation.from_rotvec(poses[:, 3:6]).inv() * Rotation.from_rotvec(
                sequence.poses[:, 3:]
            )
            shifts = np.linalg.norm(poses[:, :3] - sequence.poses[:, :3], axis=1)
            theirs.append((np.median(np.degrees(turns.magnitude())), 1e3 * np.median(shifts)))
    ours = through(sequence, sequence.poses)
    shifts_mm = 10 * ours.percent * np.linalg.norm(sequence.poses[:, :3], axis=1)
    medians = np.median(ours.degrees), np.median(shifts_mm)
    print("Median degrees and mm:", medians, "and ViSP's least of each:", np.min(theirs, axis=0))
    assert (medians < np.min(theirs, axis=0)).all()


@pytest.mark.trial
def test_the_real_cube_is_held_wherever_visp_holds_it(visp):
    """There is no truth. ViSP slips after frame 180, when one of its faces turns into view."""
    outcome = through(cube(), run_visp(cube()))
    print(outcome)
    assert outcome.tracked.sum() == 218
    assert np.median(outcome.degrees[:180]) < 1.5
    assert outcome.degrees[:180].max() < 6


@pytest.mark.trial
def test_a_real_toy_whose_model_is_a_few_rough_faces_is_never_trusted_wrongly(visp):
    """There is no truth, so it is judged by ViSP's poses."""
    outcome = through(real_castle(), run_visp(real_castle()))
    print(f"{outcome.tracked.sum()} of {len(outcome.tracked)} frames are tracked")
    assert len(outcome.tracked) == 30
    assert not outcome.misled.any()


@pytest.mark.trial
@pytest.mark.parametrize("start", [(3, 2), (5, 5)], ids=str)
def test_single_pictures_of_a_cubesat_are_solved_from_a_rough_pose(start, data):
    folder = data / "cubesat"
    (fx, _, cx), (_, fy, cy), _ = json.loads((folder / "camera.json").read_text())["cameraMatrix"]
    target = told(of_triangles(trimesh.load(folder / "cubesat.stl").triangles / 100))
    outcomes = []
    for seed, each in enumerate(json.loads((folder / "poses.json").read_text())):
        if (path := folder / f"images/{each['filename']}.png").exists():
            frame = cv2.imread(str(path), 0), each["r_Vo2To_vbs_true"], each["q_vbs2tango_true"]
            tracker = Tracker(Camera(fx, fy, cx, cy, 1920, 1200), target)
            outcomes.append(follow(tracker, [frame], 1, start, seed))
    print(
        np.ravel([each.degrees for each in outcomes]).round(2),
        sum(each.trusted for each in outcomes),
    )
    assert len(outcomes) == 14
    assert sum(each.right & (each.degrees < 1) for each in outcomes) >= 11
    assert not any(each.misled for each in outcomes)


def traced(surface, across_px, rng, count=50):
    """Mitsuba's light and coverage in each frame of a tumble at 5 to 10 °/s, with the pose."""
    middle, sun = surface.bounds.mean(axis=0), np.array(random_sun(rng))
    radius_m = np.linalg.norm(surface.vertices - middle, axis=1).max()
    place = np.append(rng.uniform(-0.04, 0.04, 2), 1) * np.ptp(surface.bounds, axis=0).max()
    place *= CAMERA.fx / across_px
    first, rate = (
        Rotation.random(rng=rng),
        Rotation.random(rng=rng).apply((rng.uniform(5, 10), 0, 0)),
    )
    centre, half = (
        CAMERA.fx * place[:2] / place[2] + (320, 240),
        CAMERA.fx * radius_m / place[2] + 8,
    )
    (left, top), (right, bottom) = (
        (centre + np.outer([-1, 1], [half] * 2)).clip(0, (640, 480)).astype(int).tolist()
    )
    for k in range(count):
        turn = Rotation.from_rotvec(rate * k / 10, degrees=True) * first
        truth = SimpleNamespace(
            position_m=place - turn.apply(middle), camera_from_target=turn.as_matrix()
        )
        scene = mitsuba_scene(surface, CAMERA, truth, sun, (left, top, right - left, bottom - top))
        whole = np.zeros((2, 480, 640))
        whole[:, top:bottom, left:right] = mitsuba_image(scene, 16, k)
        yield whole, truth.position_m, turn.as_quat(scalar_first=True)


def exposed(frames, backdrop, rng):
    """A white face would give 330 counts, so the brightest are clipped."""
    for k, ((light, covered), *truth) in enumerate(frames):
        signal = 330 * light + (1 - covered) * backdrop[2 * k :, 4 * k :][:480, :640]
        noisy = rng.normal(10 + signal, np.sqrt(4 + signal.clip(0) / 40))
        yield noisy.round().clip(0, 255).astype(np.uint8), *truth


@pytest.mark.trial
@pytest.mark.parametrize("craft", ["servicer", "chibis_m", "tanker"])
def test_a_craft_that_mitsuba_draws_is_followed_against_the_sky_and_the_earth(craft, data):
    surface, rng = meshes.surface_of(getattr(meshes, craft)()), np.random.default_rng(len(craft))
    clouds = (cv2.imread(str(data / "earth/hurricane-miriam.jpg"), 0) / 255) ** 2.2
    clouds = 8 + 220 * cv2.resize(clouds, (1100, 1100), interpolation=cv2.INTER_AREA)[150:, 100:]
    backdrops, outcomes = {"sky": 0 * clouds, "Earth": cv2.GaussianBlur(clouds, (0, 0), 0.8)}, {}
    for across_px in (100, 200, 300):
        frames = list(traced(surface, across_px, rng))
        for name, backdrop in backdrops.items():
            outcome = follow(
                Tracker(CAMERA, told(surface)), exposed(frames, backdrop, rng), 10, (3, 2)
            )
            outcomes.setdefault(name, []).append(outcome)
            print(f"{craft}, {across_px} px, {name}: {outcome}")
    for name, least in (("sky", 0.98), ("Earth", 0.9)):
        whole = sum(outcomes[name][1:], outcomes[name][0])
        print(f"{craft}, {name}: {whole}")
        assert whole.right.mean() >= least
        assert np.nanmedian(whole.degrees) < 0.3 > np.nanmedian(whole.percent)
        assert not whole.misled.any()
