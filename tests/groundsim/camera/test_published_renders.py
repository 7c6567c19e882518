"""Other people's CAD file, against the pictures that they made of it in another renderer."""

import json

import cv2
import numpy as np
import pytest
from scipy import ndimage

import hil
from hil.scenarios.file import load_scenario
from tests.support.files import columns

SCENARIO = """
duration_s = 14
camera = '{0}/camera.json'
target.mesh = {{ file = '{0}/cubesat.stl', unit = "cm" }}
orbit = {{ altitude_km = 500, start = 2025-01-01T00:00:00Z }}
sensor = {{ rate_hz = 1, background = 0, read_variance = 0, gain = 1e9 }}
scene = {{ sun = [0, 0, -1], body = 255, shade = 1 }}  # so that each picture is a silhouette
trajectory.file = "path.csv"
"""


@pytest.mark.trial
def test_the_cubesat_lies_over_its_published_pictures_at_their_poses(data, tmp_path):
    folder = data / "cubesat"
    poses = json.loads((folder / "poses.json").read_text())
    poses = [each for each in poses if (folder / f"images/{each['filename']}.png").exists()]
    rows = [
        (k, *each["r_Vo2To_vbs_true"], *each["q_vbs2tango_true"]) for k, each in enumerate(poses)
    ]
    header = "t_s,x_m,y_m,z_m,qw,qx,qy,qz"
    np.savetxt(tmp_path / "path.csv", rows, delimiter=",", header=header)
    (tmp_path / "cubesat.toml").write_text(SCENARIO.format(folder))

    shares = []
    for (_, frame), pose in zip(
        load_scenario(tmp_path / "cubesat.toml").frames(), poses, strict=True
    ):
        theirs = cv2.imread(folder / f"images/{pose['filename']}.png", cv2.IMREAD_GRAYSCALE)
        if np.percentile(theirs, 90) < 30:  # against the sky, whatever is bright is the craft
            bright = ndimage.binary_opening(theirs > 60, iterations=2)
            shares.append(ndimage.binary_dilation(frame > 10, iterations=2)[bright].mean())
    print("the share of each one's bright pixels that are on ours:", np.round(shares, 3))
    assert len(shares) >= 5
    assert min(shares) > 0.99

    truth = hil.render(tmp_path / "cubesat.toml", tmp_path / "out", duration_s=2)["truth"]
    assert columns(truth, "x_m", "y_m", "z_m") == pytest.approx(np.array(rows)[:2, 1:4])
