"""Calibrations, under the keys and in the files that their tools give them."""

import json
import math
import re

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hil
from hil.formats.camera.load import camera_from_table
from hil.scenarios.file import load_scenario
from onboard import Camera, InputError
from onboard.kernels.vector import Vec
from onboard.vision.geometry.lens import Lens, load_lens, project

MATRIX = np.array([[810.5, 0, 322.25], [0, 805.0, 241.5], [0, 0, 1]])
RATIONAL = (0.4, -0.1, 1e-3, 2e-3, 0.02, 0.7, 0.05, 0.01)
FISHEYE = (0.0035, 0.0007, -0.002, 0.0002)
K = f"K: {MATRIX.tolist()}\n"
ROS_INI = """# oST version 5.0 parameters\n\n[image]\n\nwidth\n640\n\nheight\n480\n
[narrow_stereo]\n\ncamera matrix\n810.5 0 322.25\n0 805 241.5\n0 0 1\n
distortion\n-0.1 0.02 0 0 0.5\n\nrectification\n1 0 0\n0 1 0\n0 0 1\n"""


def load(text, folder, name="c.yaml"):
    (folder / name).write_text(text, encoding="utf-8")
    return hil.load_camera(folder / name)


def save(path, entries):
    if path.suffix == ".npz":
        np.savez_compressed(path, **entries, rvecs=np.array([[1], [2, 3]], object))
        return path
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    storage.writeComment("flags: +fix_k4")
    for key, value in entries.items():
        storage.write(key, value)
    storage.release()
    return path


def worst_miss_px(camera, matrix, distortion, fisheye):
    """Of the flight code's projection from OpenCV's, given the numbers that were saved."""
    points = np.random.default_rng(0).uniform((-1, -0.8, 2), (1, 0.8, 3), (20, 1, 3))
    model, zero = cv2.fisheye if fisheye else cv2, np.zeros((3, 1))
    expected = model.projectPoints(points, zero, zero, matrix, np.array(distortion))[0][:, 0]
    lens = Lens.new()
    load_lens(lens, camera)
    return np.abs([project(lens, Vec(*point))[:2] for point in points[:, 0]] - expected).max()


@pytest.mark.parametrize("suffix", ["yml", "xml", "json", "npz"])
@pytest.mark.parametrize(
    ("matrix", "coefficients", "distortion", "more"),
    [
        ("camera_matrix", "dist_coefs", RATIONAL[:5], {}),
        ("Camera_Matrix", "Distortion_Coefficients", (*RATIONAL, *[0.0] * 6), {}),
        ("cameraMatrix", "dist_coeffs", RATIONAL, {"dist_coeffs_std_dev": np.ones((1, 8))}),
        ("mtx", "dist", RATIONAL[:5], {"ret": 0.3}),
        ("M1", "D1", RATIONAL, {"M2": 2 * MATRIX, "D2": np.zeros((1, 5))}),
        ("K1", "D1", RATIONAL[:5], {"K2": 2 * MATRIX}),
        ("K", "D", FISHEYE, {"fisheye_model": 1}),
    ],
)
def test_each_lens_projects_as_in_opencv(suffix, matrix, coefficients, distortion, more, tmp_path):
    entries = {matrix: MATRIX, coefficients: np.array([distortion])} | more
    camera = hil.load_camera(save(tmp_path / f"c.{suffix}", entries))
    assert worst_miss_px(camera, MATRIX, distortion, "fisheye_model" in more) < 1e-9


def test_every_calibration_of_other_peoples_projects_as_in_opencv(data):
    """The expected numbers are picked out of the text, with no parser."""
    paths = [path for path in data.glob("cameras/*/*") if path.suffix in (".yml", ".yaml", ".json")]
    assert len(paths) == 7
    for path in paths:
        text = path.read_text()
        found = (
            re.search(rf'(?s)(?:{keys})"?:[^{{\[]*(\[[^a-df-zA-Z]*\])', text)[1]
            for keys in ("camera_matrix|M1|intrinsics", "distortion_coeff\\w+|D1")
        )
        k, distortion = (np.array(re.findall(r"[-+\d.e]+", each), float) for each in found)
        matrix = k.reshape(3, 3) if len(k) == 9 else [[k[0], 0, k[2]], [0, k[1], k[3]], [0, 0, 1]]
        camera, fisheye = hil.load_camera(path), "equidistant" in text
        assert worst_miss_px(camera, np.array(matrix), distortion, fisheye) < 1e-9


@pytest.mark.parametrize(
    "text",
    [
        ROS_INI,
        f"---\nheight: 480\nwidth: 640\nD: [-0.1, 0.02, 0, 0, 0.5]\n{K}roi:\n  width: 0\n---\nK: 2",
        f"size: &s [640, 480]\ncam0:\n  resolution: *s\n  {K}  d: [-0.1, 0.02, 0, 0, 0.5]",
        K + "image_size: {height: 480, width: 640}\ndistortion: {k1: -0.1, k2: 0.02, k3: 0.5}",
        "Camera.fx: 810.5\nCamera.fy: 805\nCamera.cx: 322.25\nCamera.cy: 241.5\nCamera.k1: -0.1\n"
        "Camera.k2: 0.02\nCamera.k3: 0.5\nCamera.width: 640\nCamera.height: 480\nCamera.fps: 30",
    ],
)
def test_other_layouts_give_the_same_camera(text, tmp_path):
    assert load(text, tmp_path) == Camera(
        810.5, 805, 322.25, 241.5, 640, 480, (-0.1, 0.02, 0, 0, 0.5)
    )


@pytest.mark.parametrize(
    "table",
    [
        {"focal_px": 320},
        {"fx": 320},
        {"fov_deg": 90},
        {"vfov": 2 * math.degrees(math.atan(3 / 4))},
        {"diagonal_fov_deg": 2 * math.degrees(math.atan(5 / 4))},
        {"focal_mm": 1.6, "pixel_um": 5},
        {"focal_length_mm": 18, "sensor_width_mm": 36},
        {"fov_deg": math.degrees(2), "model": "fisheye"},
    ],
)
def test_a_focal_length_or_a_field_of_view_will_do(table, tmp_path):
    table = table | {"width": 640, "height": 480}
    lines = [f"{key.upper()} = {value!r}" for key, value in table.items()]
    for camera in (
        camera_from_table(table),
        load(json.dumps(table), tmp_path, "c.json"),
        load("\n".join(lines), tmp_path, "c.TOML"),
        hil.load_camera(",".join(lines).replace("'", "")),
    ):
        assert (camera.fx, camera.fy, camera.cx, camera.cy) == pytest.approx(
            (320, 320, 319.5, 239.5)
        )
        assert camera.model == table.get("model", "pinhole")


@pytest.mark.parametrize("value", ["320px", "90deg", "90.0°", "1.6mm, 5um", "fov=90", "f=320px"])
def test_a_value_with_its_unit_stands_for_a_file(value):
    assert hil.load_camera(f"{value},640x480").fx == pytest.approx(320)


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        ("60", "needs its unit"),
        ("60deg", "needs the frame's size"),
        ("8mm,640x480", "needs one of pixel_um"),
        ("180deg,640x480", "under 180"),
        ("60deg,800px", "just one of focal_px, fov_deg"),
        ("fov_dg=60", "did you mean 'fov_deg'"),
        ("60deg.yaml", "no such file"),
    ],
)
def test_a_value_that_fixes_no_camera_is_refused(value, reason):
    with pytest.raises(InputError, match=reason):
        hil.load_camera(value)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("camera_model: omni\nintrinsics: [0.9, 800, 800, 320, 240]", "'omni' is not supported"),
        (K + "xi: 0.9", "'omnidirectional' is not supported"),
        (K + f"D: {[0] * 12 + [0.1, 0]}", "tilted-sensor"),
        (K + "distortion_modl: equidistant", "did you mean 'distortion_model'"),
        (K + "radial_distortion: [0.1, 0.2]", "did you mean 'distortion_coefficients'"),
        (K.replace("K", "camera_matirx"), "did you mean 'camera_matrix'"),
        (K + "D: [0.1, 0.2, 0.3]", "fit no model"),
        (K + "k: [800, 800, 320, 240]", "twice"),
    ],
)
def test_nothing_is_approximated_or_dropped(text, reason, tmp_path):
    with pytest.raises(InputError, match=reason):
        load(text, tmp_path)


def test_four_coefficients_of_no_named_model_are_noticed(tmp_path, capsys):
    assert load(K + f"D: {list(FISHEYE)}", tmp_path).model == "pinhole"
    assert "For a fisheye" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["yml", "xml", "json", "npz"])
def test_a_damaged_calibration_is_read_or_refused_but_never_crashes(suffix, tmp_path):
    path = save(
        tmp_path / f"c.{suffix}",
        {"K": MATRIX, "D": np.array([RATIONAL]), "width": 640, "height": 480},
    )
    whole = path.read_bytes()

    @given(st.integers(0, len(whole)), st.integers(0, 9), st.binary(max_size=3))
    def damage(place, lost, added):
        path.write_bytes(whole[:place] + added + whole[place + lost :])
        try:
            assert math.isfinite(hil.load_camera(path).fx)
        except InputError as refusal:
            assert str(refusal).startswith(str(path))

    damage()


@pytest.mark.parametrize("camera", ['"90deg,640x480"', "{FOV_deg = 90, width = 640, height = 480}"])
def test_a_scenario_may_give_only_a_field_of_view(camera, tmp_path):
    path = hil.new("separation", tmp_path)["scenario"]
    path.write_text(f"camera = {camera}\n" + re.sub(r"(?s)\[camera].*?\n\n", "", path.read_text()))
    assert load_scenario(path).camera.fx == pytest.approx(320)
