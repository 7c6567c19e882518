import cv2
import numpy as np
import pytest

import hil
from hil.formats.target.points import load_points
from onboard import Camera, InputError

MATRIX = np.array([[810.5, 0, 322.25], [0, 805.0, 241.5], [0, 0, 1]])
DISTORTION = (-0.1, 0.02, 1e-4, -2e-4, 0.003)
POINTS = "frame,name,u_px,v_px\n0,a,1.5,2\n0,b,3,4.25\n2,a,5,6\n"


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
def test_a_calibration_that_opencv_wrote_is_read(suffix, tmp_path):
    storage = cv2.FileStorage(str(tmp_path / f"c.{suffix}"), cv2.FILE_STORAGE_WRITE)
    for key, value in {"image_Width": 640, "image_Height": 480, "Camera_Matrix": MATRIX}.items():
        storage.write(key, value)
    storage.write("Distortion_Coefficients", np.array(DISTORTION)[:, None])
    storage.release()
    assert hil.load_camera(tmp_path / f"c.{suffix}") == Camera(
        810.5, 805, 322.25, 241.5, 640, 480, DISTORTION
    )


@pytest.mark.parametrize(
    ("name", "fx", "k1", "width", "model"),
    [
        ("opencv/calibration.json", 2988.5795, -0.22383, 0, "pinhole"),
        ("opencv/intrinsics.yml", 534.8033, 0.29589, 0, "pinhole"),
        ("opencv/left_intrinsics.yml", 535.9157, -0.26637, 640, "pinhole"),
        ("ros/ost.yaml", 845.2732, 0.067555, 640, "pinhole"),
        ("kalibr/euroc.yaml", 458.654, -0.28341, 752, "pinhole"),
        ("kalibr/tum-vi.yaml", 190.9785, 0.00348, 512, "fisheye"),
    ],
)
def test_other_peoples_calibrations_are_read(name, fx, k1, width, model, data):
    camera = hil.load_camera(data / "cameras" / name)
    assert (camera.fx, camera.distortion[0]) == pytest.approx((fx, k1), abs=1e-4)
    assert (camera.width, camera.model) == (width, model)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"K: {MATRIX.T.tolist()}", "transposed"),
        ("K: [0, 0, 320, 0, 0, 240, 0, 0, 1]", "focal lengths"),
        ("K: [.nan, 0, 320, 0, 800, 240, 0, 0, 1]", "expected numbers|NaN"),
        (f"K: {MATRIX.tolist()}\ndistortion_model: fov", "'fov' is not supported"),
        (f"K: {MATRIX.tolist()}\nD: {[0.1] * 12}", "thin-prism"),
        (f"K: {MATRIX.tolist()}\ndistortion_coefs: [0.1, 0, 0, 0]", "unknown key"),
        ("focal: 3", "has no unit"),
        ("name: left", "no camera_matrix"),
        ("K: [800, 0", "not valid YAML"),
    ],
)
def test_a_calibration_that_cannot_be_right_is_refused(text, reason, tmp_path):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=f"c.yaml: .*({reason})"):
        hil.load_camera(tmp_path / "c.yaml")


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("radius_m", "radius", r"landmark\[0\]: unknown key 'radius'; did you mean 'radius_m'"),
        ("0.95, 0, 0.1", "nan, 0, 0.1", r"landmark\[0\].position_m\[0\]: expected a finite number"),
        ("0.95, 0, 0.1", "0.95, 0", "expected a list of 3"),
        ('"long-x"', '"long+x"', "two landmarks are named"),
        ("1.16", "-1.16", "three positive moments"),
        ("radius_m = 0.01", 'kind = "tip"', "needs root_m"),
        ("version = 1", "version = 2", "format version 2"),
    ],
)
def test_a_faulty_target_is_refused_at_its_place(old, new, reason, tmp_path):
    path = hil.new("separation", tmp_path)["target"]
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=reason):
        hil.load_target(path)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (POINTS, "utf-8"),
        (POINTS.replace("\n", "\r\n"), "utf-8-sig"),
        (POINTS.replace(",", "\t"), "utf-16"),
        (POINTS.replace(",", ";").replace(".", ","), "utf-8"),
        ("My points\n\n" + POINTS.replace("u_px", " U_PX ") + ",,,\n", "utf-8"),
    ],
)
def test_points_are_read_as_spreadsheets_save_them(text, encoding, tmp_path):
    (tmp_path / "p.csv").write_bytes(text.encode(encoding))
    frames, weight = load_points(tmp_path / "p.csv", ["a", "b"])
    np.testing.assert_equal(frames, {0: [[1.5, 2, 1], [3, 4.25, 1]], 2: [[5, 6, 1], [np.nan] * 3]})
    assert weight is None


@pytest.mark.parametrize("cells", [",", "NaN,NaN", "nan,", "NA,NA", "#N/A,#N/A", "null,7", "-,-"])
def test_a_point_that_was_not_seen_is_left_out(cells, tmp_path):
    (tmp_path / "p.csv").write_text(f"{POINTS}2,b,{cells}\n")
    assert np.isnan(load_points(tmp_path / "p.csv", ["a", "b"]).frames[2][1]).all()


@pytest.mark.parametrize(
    ("title", "cell", "reason"),
    [
        ("sigma_px", "0", "positive"),
        ("Confidence", "87", "0 to 1"),
        ("confidence", "", "needs its"),
    ],
)
def test_a_weight_that_cannot_be_right_is_refused(title, cell, reason, tmp_path):
    (tmp_path / "p.csv").write_text(f"frame,name,u_px,v_px,{title}\n0,a,,,\n0,b,1,2,{cell}\n")
    with pytest.raises(InputError, match=f"line 3.*{reason}"):
        load_points(tmp_path / "p.csv", ["a", "b"])


def test_a_column_that_looks_like_a_weight_is_not_passed_over_in_silence(tmp_path, capsys):
    (tmp_path / "p.csv").write_text("frame,name,u_px,v_px,score\n0,a,1,2,0.3\n")
    assert load_points(tmp_path / "p.csv", ["a"]).weight is None
    assert "'score' is not read" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("3,a,inf,1", "not a finite"),
        ("3,c,1,1", "no landmark"),
        ("0,a,1,1", "twice"),
        ("3,a,1,5,2", "5 cells"),
    ],
)
def test_a_faulty_point_is_refused_at_its_line(row, reason, tmp_path):
    (tmp_path / "p.csv").write_text(POINTS + row)
    with pytest.raises(InputError, match=f"line 5.*{reason}"):
        load_points(tmp_path / "p.csv", ["a", "b"])
