"""A target that has only a mesh, through each command and over each link."""

from dataclasses import replace

import av
import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import hil
from groundsim.camera.optics import project
from hil.formats.footage.video import open_video
from hil.formats.target.file import write_target
from hil.report.annotate import LOST, MEASURED
from hil.scenarios.file import BUNDLED
from onboard import Hint, InputError, Tracker
from onboard.interface.messages import Frame, Ready
from onboard.interface.target import Landmark
from onboard.runtime.store import Store
from tests.support.files import INLINE, NO_DEADLINE_MS, columns, rows
from tests.support.flight_software import QueuedRunner
from tests.support.markerless import attitude, rough_pose
from tests.support.scenes import scene

POSITION, QUATERNION = ("x_m", "y_m", "z_m"), ("qw", "qx", "qy", "qz")
MESH = BUNDLED / "targets/servicer.obj"
ROUGH = "1.55,0.05,7.2,0.999,0.03,0.02,0"


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return hil.render("markerless", tmp_path_factory.mktemp("markerless"), duration_s=0.5)


def tracked(clip, out, **tracking):
    files = {name: clip[name] for name in ("camera", "target")}
    return hil.track(clip["video"], out, **files, tracking=hil.Tracking(**tracking))


def assert_right(poses, clip, first=0):
    ours, true = (columns(each, *POSITION, *QUATERNION)[first:] for each in (poses, clip["truth"]))
    assert ours[:, :3] == pytest.approx(true[:, :3], abs=0.05)
    assert (attitude(ours[:, 3:]) * attitude(true[:, 3:]).inv()).magnitude().max() < np.radians(1)


def test_the_command_starts_from_a_rough_pose_and_draws_the_edges(clip, peewit, tmp_path):
    mesh = hil.new("markerless", tmp_path)["target"]
    options = f"--camera={clip['camera']}", f"--target={mesh}", f"--pose={ROUGH}"
    done = peewit("track", clip["video"], *options, "--overlay=seen.mkv", "--out=poses.csv")
    assert "tracked 5 of 5 frames" in done.stdout
    assert_right(tmp_path / "poses.csv", clip)
    assert columns(tmp_path / "poses.csv", "edges").min() > 50
    with av.open(tmp_path / "seen.mkv") as video:
        drawn = next(video.decode(video=0)).to_ndarray(format="rgb24")[40:].astype(int)
    found, lost = ((np.abs(drawn - each).sum(axis=2) < 120).sum() for each in (MEASURED, LOST))
    assert found > 200 and lost > 5


def test_a_picture_is_overlaid_as_a_picture_which_a_later_run_may_replace(clip, tmp_path):
    cv2.imwrite(tmp_path / "one.png", next(open_video(clip["video"]).frames()).pixels)
    options = {name: clip[name] for name in ("camera", "target")}
    options |= {"overlay": tmp_path / "seen.png", "tracking": hil.Tracking(poses=[ROUGH])}
    for _ in range(2):
        assert hil.track(tmp_path / "one.png", tmp_path / "poses.csv", **options).tracked == 1
    drawn = cv2.imread(tmp_path / "seen.png")[40:, :, ::-1].astype(int)
    assert (np.abs(drawn - MEASURED).sum(axis=2) < 120).sum() > 200


def test_slips_in_naming_a_mesh_are_explained(clip, tmp_path):
    (tmp_path / "late.toml").write_text(f"[mesh]\nfile = '{MESH}'\nunit = 'mm'\nmesh_sigma_mm = 2")
    with pytest.raises(InputError, match=r"give a TOML file whose \[mesh\] table"):
        hil.load_target(MESH)
    with pytest.raises(InputError, match=r"mesh_sigma_mm .* goes above \[mesh\]"):
        hil.load_target(tmp_path / "late.toml")
    (tmp_path / "late.toml").write_text(f"[mesh]\nfile = '{MESH}'\nscale_sigma_percent = 1")
    with pytest.raises(InputError, match=r"scale_sigma_percent .* goes above \[mesh\]"):
        hil.load_target(tmp_path / "late.toml")
    bare = replace(hil.load_target(clip["target"]), keypoint=None)
    tracker = Tracker(hil.load_camera(clip["camera"]), bare)
    with pytest.raises(InputError, match=r"add \[\[keypoint\]\] tables"):
        tracker.step(np.zeros((480, 640), np.uint8), 0, [Hint(name, 9, 9) for name in "abcd"])


def test_hints_on_keypoints_start_it_at_a_later_frame(clip, tmp_path):
    target, truth = hil.load_target(clip["target"]), columns(clip["truth"], *POSITION, *QUATERNION)
    points = Rotation.from_quat(truth[2, 3:], scalar_first=True).apply(target.named_points_m)
    places = project(hil.load_camera(clip["camera"]), points + truth[2, :3]).round()
    hints = [f"{name}={u},{v}@2" for name, (u, v) in zip(target.names, places, strict=True)]
    tracked(clip, tmp_path / "poses.csv", hints=hints)
    assert_right(tmp_path / "poses.csv", clip, first=2)


@pytest.mark.parametrize(
    ("poses", "reason"),
    [
        (["1,0,7"], "write it as X,Y,Z,QW,QX,QY,QZ"),
        (["1,0,7,2,0,0,0"], "a length of 1"),
        (["1500,0,7000,1,0,0,0"], "under 4 px across; give the position in metres"),
        (["1,0,-7,1,0,0,0"], "behind the camera"),
        (["1,0,7,1,0,0,0@1"] * 2, "has a pose already"),
        (["1,0,7,1,0,0,0", "1,0,6,1,0,0,0@0"], "given twice for the first frame"),
        (["1,0,7,1,0,0,0@9"], "ends before the pose for frame 9"),
    ],
)
def test_a_pose_that_cannot_be_used_is_refused(poses, reason, clip, tmp_path):
    with pytest.raises(InputError, match=reason):
        tracked(clip, tmp_path / "poses.csv", poses=poses)


def test_a_pose_is_taken_where_the_mesh_shows_and_its_small_marker_does_not(clip, tmp_path):
    corners_m = 0.01 * np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (-1, -0.5, 0)])
    marker = tuple(
        Landmark(name, tuple(at)) for name, at in zip("abcd", corners_m.tolist(), strict=True)
    )
    write_target(tmp_path / "both.toml", replace(hil.load_target(clip["target"]), landmark=marker))
    tracked(clip | {"target": tmp_path / "both.toml"}, tmp_path / "poses.csv", poses=[ROUGH])
    assert_right(tmp_path / "poses.csv", clip)


def test_the_user_is_told_why_a_pose_led_to_nothing(clip, tmp_path, capsys):
    assert tracked(clip, tmp_path / "poses.csv", poses=["-1,1,7,1,0,0,0"], end_s=0.15).tracked == 0
    assert "that the start is within 5° and 5% of the range" in capsys.readouterr().err


@pytest.mark.parametrize("link", ["inline", pytest.param("serial", marks=pytest.mark.trial)])
def test_the_model_and_the_pose_cross_the_link_and_are_recorded(link, clip, tmp_path):
    loop = hil.Loop(link=link, deadline_ms=NO_DEADLINE_MS, record_frames=True)
    first = {"duration_s": 0.5, "tracking": hil.Tracking(poses=[ROUGH])}
    assert hil.run("markerless", tmp_path / "first", loop=loop, **first).tracked == 5
    assert_right(tmp_path / "first/poses.csv", clip)
    page = (tmp_path / "first/report.html").read_text()
    assert "--pose=1.55,0.05,7.2," in page and "Edges are green" in page
    if link == "inline":
        hil.replay(tmp_path / "first/run.mcap", tmp_path / "again", loop=INLINE)
        assert rows(tmp_path / "again/poses.csv") == rows(tmp_path / "first/poses.csv")


def test_the_model_is_saved_with_the_orders(tmp_path):
    shown = scene("markerless", duration_s=0.1)
    [(truth, pixels)] = shown.frames()
    assert QueuedRunner(store=Store(tmp_path)).ask(shown.setup) == Ready()
    restarted = QueuedRunner(store=Store(tmp_path))
    restarted.runner.resume()
    start = rough_pose(truth.position_m, truth.quaternion, np.random.default_rng(0), 3, 2)
    pose = restarted.ask(Frame(0, 0.0, 8, pose=start), pixels.ravel())
    assert pose.position_m == pytest.approx(truth.position_m, abs=0.05)


@pytest.mark.parametrize("duration_s", [2, pytest.param(100, marks=pytest.mark.trial)])
def test_the_carrier_follows_it(duration_s, tmp_path):
    changes = {"target": str(hil.new("markerless", tmp_path)["target"])}
    changes |= {"budget.tracked_percent": 100 - 100 / duration_s}  # a second, to find it
    summary = hil.run(
        "inspect", tmp_path / "out", duration_s=duration_s, changes=changes, loop=INLINE
    )
    assert summary.passed
    assert summary.counters.numerical_resets == 0


@pytest.mark.trial
def test_a_campaign_disperses_its_attitude(tmp_path):
    summary = hil.campaign("markerless", tmp_path, runs=4)
    assert summary.passed
    assert len({row["output_sha256"] for row in rows(tmp_path / "runs.csv")}) == 4
