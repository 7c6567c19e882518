"""The notice of an unstated rolling shutter."""

import re
from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import hil
from hil.formats.footage.frames import Footage
from hil.formats.footage.turn import Turn
from hil.verdict.shutter import ShutterEvidence
from onboard import Camera, Landmark, Target
from onboard.interface.messages import Configure, Pose

CAMERA = Camera(800, 800, 319.5, 239.5, 640, 480)
MATRIX = np.array([[800, 0, 319.5], [0, 800, 239.5], [0, 0, 1]])
POINTS = np.random.default_rng(3).uniform(-0.7, 0.7, (7, 3))


def swept(t_s):
    """At 4 m from a camera that turns to and fro at up to 12 °/s."""
    turn = Rotation.from_rotvec(np.outer(np.sin(6 * t_s), [1.2, 1.6, 0]), degrees=True)
    return turn.apply([0, 0, 4]), turn * Rotation.from_rotvec([0.2, 0.3, 0.1])


def evidence(readout_ms, error_mm=0, k1=0, camera=CAMERA, footage=None, axis=1):
    """From OpenCV's pixels, each at its own row's time, and OpenCV's poses."""
    rng, zero = np.random.default_rng(1), np.zeros(3)
    told = POINTS + rng.normal(0, 1e-3 * error_mm, POINTS.shape)
    target = Target(tuple(Landmark(str(k), tuple(each)) for k, each in enumerate(told)))
    found = ShutterEvidence(Configure(camera, target), footage)
    for frame in range(30):
        shares = np.zeros(len(POINTS))
        for _ in range(3):
            positions, turns = swept(frame / 30 + 1e-3 * readout_ms * shares)
            points, bent = turns.apply(POINTS) + positions, np.array([k1, 0, 0, 0.0])
            pixels = cv2.projectPoints(points, zero, zero, MATRIX, bent)[0][:, 0]
            shares = (pixels[:, axis] + 0.5) / (640, 480)[axis] - 0.5
        pixels += rng.normal(0, 0.05, pixels.shape)
        _, turn, position = cv2.solvePnP(told, pixels, MATRIX, None)
        state = {
            "position_m": tuple(position.ravel()),
            "quaternion": tuple(Rotation.from_rotvec(turn.ravel()).as_quat(scalar_first=True)),
            "landmarks": tuple(range(len(POINTS))),
            "pixels": tuple(map(tuple, pixels)),
        }
        found.add(Pose(frame, frame / 30, "tracking", **state))
    return found


@pytest.mark.parametrize(("error_mm", "k1"), [(0, 0), (3, 0), (1, -0.1)])
@pytest.mark.parametrize("readout_ms", [0, -30])
def test_a_shutter_is_told_from_wrong_landmarks_and_a_wrong_lens(readout_ms, error_mm, k1):
    found = evidence(readout_ms, error_mm, k1).readout_ms()
    assert found == (pytest.approx(readout_ms, rel=0.1) if readout_ms else None)


def test_nothing_is_said_of_a_stated_shutter_or_one_too_slow_for_the_frames():
    assert evidence(30, camera=replace(CAMERA, readout_ms=0.0)).readout_ms() is None
    assert evidence(80).readout_ms() is None


@pytest.mark.parametrize(
    ("turn", "axis"), [(Turn(False, True, True), 1), (Turn(True, True, False), 0)]
)
def test_the_readout_is_that_of_the_rows_as_they_are_stored(turn, axis):
    footage = Footage("a", 640, 480, 30, None, list, turn=turn)
    assert evidence(-20, footage=footage, axis=axis).readout_ms() == pytest.approx(20, rel=0.1)


def test_tracking_a_rendered_sweep_names_the_option(tmp_path, capsys):
    t_s = np.arange(20) / 30 + 0.25
    positions, turns = swept(t_s)
    table = np.column_stack([t_s, positions, turns.as_quat(scalar_first=True)])
    np.savetxt(tmp_path / "path.csv", table, header="t_s x_m y_m z_m qw qx qy qz")
    changes = {"release": None, "trajectory.file": str(tmp_path / "path.csv")}
    changes |= {"sensor.readout_ms": 30}
    files = hil.render("separation", tmp_path / "files", duration_s=0.6, changes=changes)
    camera = "fx=800,fy=800,cx=319.5,cy=239.5"
    hil.track(files["video"], tmp_path / "poses.csv", camera=camera, target=files["target"])
    said = re.search(r"about \d+ ms; give --readout-ms (\d+)\.", capsys.readouterr().err)
    assert int(said[1]) == pytest.approx(30, rel=0.25)
