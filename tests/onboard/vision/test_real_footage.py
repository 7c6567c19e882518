"""Frames that real cameras took: ViSP's (Inria), and a headset's LEDs (OSVR, Sensics)."""

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard import Camera, Hint, Landmark, PoseSolver, Target, Tracker
from tests.support.files import NO_DEADLINE_MS, columns, rows
from tests.support.scenes import target_of

DOTS = np.array([(-0.07, -0.06, 0), (0.07, -0.06, 0), (0.07, 0.06, 0), (-0.07, 0.06, 0)])
FIRST_PLACES = [(93, 266), (242, 248), (215, 167), (85, 179)]
MATRIX = np.array([[592, 0, 192], [0, 570, 144], [0, 0, 1.0]])
HEADSET_CAMERA = Camera(452.9, 452.9, 320, 240, 640, 480)


def opencv_poses(folder):
    places = np.array(FIRST_PLACES, float)
    for path in sorted(folder.glob("*.pgm")):
        binary = (cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) > 170).astype(np.uint8)
        _, _, statistics, centres = cv2.connectedComponentsWithStats(binary)
        centres = centres[(statistics[:, 4] > 30) & (statistics[:, 4] < 500)]
        places = centres[((places[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)]
        yield np.concatenate(cv2.solvePnP(DOTS, places, MATRIX, None)[1:]).ravel()


@pytest.mark.parametrize("command", ["track", pytest.param("replay", marks=pytest.mark.trial)])
def test_the_hand_held_card_of_mire_2_is_followed_as_opencv_sees_it(
    command, visp, peewit, tmp_path
):
    (tmp_path / "camera.json").write_text(f'{{"camera_matrix": {MATRIX.tolist()}}}')
    dots = (
        f'[[landmark]]\nname = "d{k}"\nposition_m = {dot.tolist()}\n' for k, dot in enumerate(DOTS)
    )
    (tmp_path / "card.toml").write_text("".join(dots))
    hints = [f"--hint=d{k}={u},{v}" for k, (u, v) in enumerate(FIRST_PLACES)]
    out = (
        ["--out=poses.csv"]
        if command == "track"
        else ["--out=.", f"--deadline-ms={NO_DEADLINE_MS}"]
    )
    done = peewit(
        command,
        visp / "mire-2",
        "--camera=camera.json",
        "--target=card.toml",
        "--fps=25",
        *hints,
        *out,
    )
    assert done.returncode == 0, done.stderr

    poses, theirs = tmp_path / "poses.csv", np.array(list(opencv_poses(visp / "mire-2")))
    assert {row["status"] for row in rows(poses)} == {"tracking"}
    shift = np.linalg.norm(columns(poses, "x_m", "y_m", "z_m") - theirs[:, 3:], axis=1)
    ours = Rotation.from_quat(columns(poses, "qx", "qy", "qz", "qw"))
    angle = np.degrees((ours * Rotation.from_rotvec(theirs[:, :3]).inv()).magnitude())
    print(f"at most {shift.max() * 1e3:.1f} mm and {angle.max():.2f}° from OpenCV")
    assert len(shift) == 501
    assert ((shift < 0.005) & (angle < 1)).sum() >= 496


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_a_grid_of_36_dark_dots_is_found_unaided_and_called_ambiguous(number, visp):
    picture = cv2.imread(str(visp / f"calibration/grid36-0{number}.pgm"), cv2.IMREAD_GRAYSCALE)
    grid = target_of(
        [(0.03 * i, 0.03 * j, 0) for i in range(6) for j in range(6)], 0.009, None, polarity="dark"
    )
    tracker = Tracker(Camera(550, 545, 322, 240, 640, 480), grid)
    estimates = [tracker.step(picture, k / 30) for k in range(5)]
    assert all(each.ambiguous for each in estimates)
    assert len(estimates[-1].landmarks) >= 30
    assert estimates[-1].rms_px < 1


@pytest.fixture
def headset(data):
    """The LEDs, and their model-labelled places in the first frame."""
    leds = (
        Landmark(row["name"], tuple(float(row[f"{axis}_mm"]) / 1e3 for axis in "xyz"))
        for row in rows(data / "leds/positions.csv")
    )
    labels = rows(data / "leds/frame-0001-pixels.csv")
    return Target(tuple(leds)), {
        row["name"]: (float(row["u_px"]), float(row["v_px"])) for row in labels
    }


@pytest.mark.parametrize("hinted", [(40, 35, 26, 22), (37, 38, 25, 32)], ids=["wide", "close"])
def test_each_led_frame_is_solved_from_four_hints(hinted, headset, data):
    target, places = headset
    hints = [Hint(f"LED{number}", *places[f"LED{number}"]) for number in hinted]
    for number in range(1, 9):
        picture = cv2.imread(str(data / f"leds/000{number}.tif"), cv2.IMREAD_GRAYSCALE)
        estimate = Tracker(HEADSET_CAMERA, target).step(picture, 0.0, hints)
        print(f"frame {number}: {len(estimate.landmarks)} LEDs, {estimate.rms_px:.2f} px")
        assert len(estimate.landmarks) >= 10
        assert estimate.rms_px <= 2.5
        assert estimate.position_m[2] == pytest.approx(0.187, abs=0.004)


def test_the_two_real_outliers_among_the_leds_are_rejected(headset):
    target, places = headset
    pixels = np.array([places.get(name, (np.nan, np.nan)) for name in target.names])
    estimate = PoseSolver(HEADSET_CAMERA, target).solve(pixels)
    assert set(places) - {target.names[k] for k in estimate.landmarks} == {"LED24", "LED36"}
    assert estimate.position_m[2] == pytest.approx(0.187, abs=0.001)
    assert 1.72 < estimate.rms_px <= 2.5  # least squares on the same twelve leaves 1.73 px
