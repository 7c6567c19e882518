"""The keys of a calibration that say which frames it is for, and how well it is known."""

import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

import hil
from hil.formats.camera.load import read_calibration
from hil.formats.camera.writer import write_camera
from onboard import Camera, InputError

K = [1200, 0, 650, 0, 1100, 470, 0, 0, 1]
P = [1000, 0, 640, 0, 0, 900, 480, 0, 0, 0, 1, 0]
FULL = f"width: 1280\nheight: 960\nK: {K}\n"
ROI = {"x_offset": 320, "y_offset": 200, "height": 480, "width": 640, "do_rectify": False}
ROI_LINES = "".join(f"  {key}: {value}\n" for key, value in ROI.items())
ROI_INI = "".join(f"{key}\n{value}\n\n" for key, value in ROI.items())
ROS_2_K = "".join(f"- {each}.0\n" for each in K)
STATED = {
    "readout_ms": -28.5,
    "transfer": "srgb",
    "focal_sigma_percent": 0.25,
    "center_sigma_px": 1.5,
    "distortion_sigma": 0.01,
    "alignment_sigma_deg": 0.1,
}


@pytest.fixture
def load(tmp_path):
    def load(text, name="c.yaml", **keywords):
        (tmp_path / name).write_text(text)
        return hil.load_camera(tmp_path / name, **keywords)

    return load


@pytest.mark.parametrize(
    "text",
    [
        f"{FULL}binning_x: 2\nbinning_y: 4\nroi:\n{ROI_LINES}---\n",
        f"height: 960\nwidth: 1280\nk:\n{ROS_2_K}binning_x: 2\nbinning_y: 4\nroi:\n{ROI_LINES}",
        f"K: {K}\nbinning: [2, 4]\n" + ROI_LINES.replace("  ", "roi."),
        json.dumps({"camera_info": {"K": K, "binning_x": 2, "binning_y": 4, "roi": ROI}}),
        "[image]\nwidth\n1280\nheight\n960\nbinning_x\n2\nbinning_y\n4\n"
        f"[roi]\n{ROI_INI}[left]\ncamera matrix\n1200 0 650\n0 1100 470\n0 0 1\n",
    ],
)
def test_a_spot_is_where_cropping_and_binning_the_pixels_puts_it(text, load):
    rows, columns = np.indices((960, 1280), np.float32)
    u, v = 650 + 1200 * 0.1, 470 + 1100 * -0.05
    spot = np.exp(-((columns - u) ** 2 + (rows - v) ** 2) / 50)
    frame = spot[200:680, 320:960].reshape(120, 4, 320, 2).sum(axis=(1, 3))
    moments, camera = cv2.moments(frame), load(text)
    assert (camera.height, camera.width) == frame.shape
    assert (camera.cx + camera.fx * 0.1, camera.cy + camera.fy * -0.05) == pytest.approx(
        (moments["m10"] / moments["m00"], moments["m01"] / moments["m00"]), abs=1e-3
    )


def test_zeros_mean_the_whole_frame_and_a_crop_may_leave_out_the_centre(load, tmp_path):
    zeros = "binning_x: 0\nbinning_y: 0\nroi: {x_offset: 0, y_offset: 0, height: 0, width: 0}"
    assert load(FULL + zeros) == Camera(1200, 1100, 650, 470, 1280, 960)
    (tmp_path / "c.yaml").write_text(FULL + "roi: {x_offset: 900, width: 320, height: 240}")
    corner = read_calibration(tmp_path / "c.yaml")
    corner.check_centre(320, 240)
    assert (corner.cx, corner.cy) == (-250, 470)


@pytest.mark.parametrize(
    ("more", "keywords", "intrinsics"),
    [
        (f"P: {P}", {"rectified": True}, (1000, 900, 640, 480)),
        (f"projection_matrix: {{data: {P}}}\nrectified: true", {}, (1000, 900, 640, 480)),
        (f"P: {P}\nroi:\n{ROI_LINES}", {"rectified": True}, (1000, 900, 320, 280)),
        (
            "newcameramtx: [9e2, 0, 600, 0, 9e2, 400, 0, 0, 1]\nrectified: 1",
            {},
            (900, 900, 600, 400),
        ),
        (f"P: {[0] * 12}\nmodel: fisheye", {"rectified": True}, (1200, 1100, 650, 470)),
    ],
)
def test_rectified_frames_have_the_projection_and_no_distortion(more, keywords, intrinsics, load):
    camera = load(f"{FULL}D: [-0.2, 0.04, 0, 0]\n{more}", **keywords)
    assert (camera.fx, camera.fy, camera.cx, camera.cy) == intrinsics
    assert (camera.distortion, camera.model) == ((), "pinhole")


SAME = "P: [1200, 0, 650, 0, 0, 1100, 470, 0, 0, 0, 1, 0]\n"
TURNED = f"R: {cv2.Rodrigues(np.radians([0, 2.0, 0]))[0].tolist()}\n"


@pytest.mark.parametrize(
    ("more", "said"),
    [
        (f"P: {P}", "--rectified"),
        (SAME + "D: [-0.2, 0]", "--rectified"),
        (SAME + TURNED, "--rectified"),
        (SAME + "D: [0, 0, 0, 0, 0]\nR: [1, 0, 0, 0, 1, 0, 0, 0, 1]", ""),
        (f"P: {P}\nrectified: false", ""),
        ("D: [-0.2, 0]\nrolling_shutter: 0\nstdDeviationsExtrinsics: [1]\nkc_error: [1]", ""),
        (SAME + TURNED + "rectified: true", "2° from the raw camera's"),
        (SAME.replace("650, 0", "650, -144") + "rectified: true", "0.12 m away"),
        ("roi: [8, 9, 1200, 900]", "taking the frames as whole"),
        ("frame_readout_time: 15.3", "add readout_ms"),
        ("model: OPENCV", "take 0.5 from cx"),
        ("stdDeviationsIntrinsics: [.nan, 1, 1, 1]", "Ignoring"),
    ],
)
def test_a_doubt_gets_a_notice_and_nothing_else_does(more, said, load, capsys):
    load(FULL + more)
    printed = capsys.readouterr().err
    assert said in printed
    assert printed.count("\n") == bool(said)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (FULL + "roi: {x_offset: 900, width: 640, height: 480}", "beyond the 1280×960"),
        (FULL + "roi: {x_offset: 10}", "needs its width"),
        (FULL + "roi: {x_ofset: 10, width: 64, height: 64}", "did you mean 'x_offset'"),
        (FULL + "binning_x: 1.5", "whole number"),
        (FULL + "bining_x: 2", "did you mean 'binning_x'"),
        (FULL + "focal_sigma_pecent: 2", "did you mean 'focal_sigma_percent'"),
        (FULL + "rectified: perhaps", "true or false"),
        (FULL + "transfer: hlg", "transfer: 'hlg' is not known"),
        (FULL + "line_delay: 34", "in seconds"),
        (FULL + "k1: 0.1\ntangential_distortion: [0.01, 0]", "'tangentialdistortion' is not read"),
        (FULL + "k1: 0.1\ntauX: 0.01", "tilted-sensor"),
        (FULL + "projection_type: spherical", "not supported"),
        (FULL.replace("1280", "640"), "centre .* is outside"),
        (FULL.replace("1280", "640") + "roi: {width: 64, height: 64}", "centre .* is outside"),
        ("fx: 600\nfy: 600\nppx: 300\nppy: 250\nwidth: 640\nheight: 480", "as cx and cy"),
        ("projection: frame\nwidth: 640\nheight: 480\nf: 600\ncx: 3\ncy: 2", "'frame' is not"),
        ("fov_deg: 60\nwidth: 640\nheight: 480\nbinning_x: 2", "need a camera matrix"),
    ],
)
def test_a_key_that_cannot_be_honoured_is_refused(text, reason, load):
    with pytest.raises(InputError, match=f"c.yaml: .*{reason}"):
        load(text)


def test_peewits_own_keys_are_read_in_every_form_and_written_back(load, tmp_path):
    expected = Camera(1200, 1100, 650, 470, 1280, 960, **STATED)
    table = {"fx": 1200, "fy": 1100, "cx": 650, "cy": 470, "width": 1280, "height": 960} | STATED
    pairs = [f"{key}={value!r}" for key, value in table.items()]
    tags = "".join(f"<{key}>{value}</{key}>" for key, value in table.items())
    np.savez(tmp_path / "c.npz", **table)
    write_camera(tmp_path / "written.yaml", expected)
    for camera in (
        load("\n".join(pairs).replace("=", ": ").replace("center", "centre")),
        load(json.dumps(table), "c.json"),
        load(f"<opencv_storage>{tags}</opencv_storage>", "c.xml"),
        load("\n".join(pairs), "c.toml"),
        hil.load_camera(tmp_path / "c.npz"),
        hil.load_camera(",".join(pairs).replace("'", "")),
        replace(hil.load_camera(tmp_path / "written.yaml"), distortion=()),
    ):
        assert camera == expected


BOUGUET = """%-- Focal length:\nfc = [ 1200.0 ; 1100.0 ];
cc = [ 650.0 ; 470.0 ];\nalpha_c = 0.000;\nkc = [ -0.1 ; 0.0 ; 0.0 ; 0.0 ; 0.0 ];
fc_error = [ 18.0 ; 3.0 ];\ncc_error = [ 3.0 ; 6.0 ];\nkc_error = [ 0.1 ; 0.1 ; 0.1 ; 0.1 ; 0.0 ];
nx = 1280;\nny = 960;\nomc_1 = [ NaN ; NaN ; NaN ];\n"""
DEVIATIONS = [[6], [1], [1], [2], *[[0.3]] * 14]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{FULL}stdDeviationsIntrinsics: {DEVIATIONS}", (0.5, 2, None)),
        (f"{FULL}cameraMatrix_std_dev: {{data: [6, 1, 0, 0]}}", (0.5, None, None)),
        (f"{FULL}std_intrinsics: [6, 1, 1, 2]\nfocal_sigma_percent: 3\nbinning: 2", (3, 1, None)),
        (BOUGUET, (0.5, 2, None)),
        (f"{FULL}line_delay: 2.5e-05", (None, None, 24)),
        (f"{FULL}line_delay: 2.5e-05\nroi:\n{ROI_LINES}", (None, None, 12)),
        (f"{FULL}readout_ms: 20\nroi:\n{ROI_LINES}", (None, None, 20)),
        (f"{FULL}rolling_shutter: 1\nrolling_shutter_tr: 0.033", (None, None, 33)),
        (f"{FULL}rolling_shutter: 0\nrolling_shutter_tr: 0.033", (None, None, None)),
    ],
)
def test_other_tools_uncertainties_and_shutters_are_read(text, expected, load):
    camera = load(text)
    found = camera.focal_sigma_percent, camera.center_sigma_px, camera.readout_ms
    assert found == pytest.approx(expected)
    assert camera.distortion_sigma is None


def test_bouguets_results_give_the_whole_camera(load):
    camera = replace(load(BOUGUET, "Calib_Results.m"), focal_sigma_percent=None)
    assert camera == Camera(1200, 1100, 650, 470, 1280, 960, (-0.1, 0, 0, 0, 0), center_sigma_px=2)


def test_an_orb_slam_stereo_file_is_for_rectified_frames_unless_it_says_not(load, capsys):
    ideal = "".join(f"Camera.{k}: {v}\n" for k, v in {"fx": 1000, "fy": 900, "cx": 640}.items())
    raw = f"LEFT.K: {K}\nLEFT.D: [-0.2, 0, 0, 0]\nLEFT.P: {P}\n"
    text = f"{ideal}Camera.cy: 480\nCamera.width: 1280\nCamera.height: 960\n{raw}"
    assert load(text) == Camera(1000, 900, 640, 480, 1280, 960)
    assert "Taking the frames as rectified" in capsys.readouterr().err
    camera = load(f"{text}rectified: false\n")
    assert (camera.fx, camera.distortion[0], capsys.readouterr().err) == (1200, -0.2, "")
