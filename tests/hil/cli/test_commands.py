"""The command as a user meets it."""

import shutil

import numpy as np
import pytest

import hil
from groundsim.camera.optics import project
from tests.support.files import columns, rows, summary_of

FILES = ("--camera=camera.yaml", "--target=target.toml")
TRACK = ("track", "video.mkv", *FILES, "--out=poses.csv")


@pytest.fixture(autouse=True)
def own_copy(clip, tmp_path):
    for path in clip.values():
        shutil.copy(path, tmp_path)


def assert_refused(done, reason):
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("\n") == 1, done.stderr
    assert reason in done.stderr


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("track", "gone.mp4", *TRACK[2:]), "gone.mp4: there is no such file"),
        (("track", "truth.csv", *TRACK[2:]), "truth.csv: it is not a video"),
        ((*TRACK, "--hint=long+x=1"), "NAME=U,V"),
        ((*TRACK, "--start=5"), "no frames from 5 s"),
        ((*TRACK, "--out=video.mkv"), "it is an input"),
        (("replay", "video.mkv"), "needs --camera and --target"),
        (("run", "seperation"), "did you mean 'separation'?"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(arguments, reason, peewit):
    assert_refused(peewit(*arguments), reason)


def test_a_calibration_for_another_frame_size_is_refused(peewit, tmp_path):
    camera = tmp_path / "camera.yaml"
    camera.write_text(camera.read_text().replace("640", "720"))
    assert_refused(peewit(*TRACK), "the frames are 640×480 px but the calibration is for 720×480")


def test_three_landmarks_are_refused(peewit, tmp_path):
    three = (f'[[landmark]]\nname = "{k}"\nposition_m = [{k}, {k * k}, 0]\n' for k in range(3))
    (tmp_path / "target.toml").write_text("".join(three))
    assert_refused(peewit(*TRACK), "target.toml: a pose needs at least four landmarks")


def test_a_truncated_video_keeps_the_results_so_far(peewit, tmp_path):
    video = tmp_path / "video.mkv"
    video.write_bytes(video.read_bytes()[: video.stat().st_size // 2])
    assert_refused(peewit("replay", "video.mkv", *FILES, "--out=out"), "cut short after")
    assert summary_of(tmp_path / "out")["tracked"] == len(rows(tmp_path / "out/poses.csv")) >= 10
    assert "The run ended early" in (tmp_path / "out/report.html").read_text()


def test_new_never_overwrites_an_edited_copy(peewit):
    assert peewit("new", "tumble", "mine").returncode == 0
    assert_refused(peewit("new", "tumble", "mine"), "already there")


def test_pose_names_the_outliers_and_leaves_the_motion_empty(peewit, tmp_path):
    target = hil.load_target(tmp_path / "target.toml")
    pixels = project(
        hil.load_camera(tmp_path / "camera.yaml"), target.points_m + np.array([0.1, 0, 3])
    )
    pixels[2] += 30
    lines = (
        f"4,{name},{u:.3f},{v:.3f}\n" for name, (u, v) in zip(target.names, pixels, strict=True)
    )
    (tmp_path / "points.csv").write_text("frame,name,u_px,v_px\n" + "".join(lines))
    assert peewit("pose", "points.csv", *FILES, "--out=poses.csv").returncode == 0
    [row] = rows(tmp_path / "poses.csv")
    assert (row["frame"], row["status"], row["rejected"], row["vx_m_s"]) == (
        "4",
        "tracking",
        "long+y",
        "",
    )
    assert columns(tmp_path / "poses.csv", "x_m", "y_m", "z_m")[0] == pytest.approx(
        [0.1, 0, 3], abs=1e-4
    )
