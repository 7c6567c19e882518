"""Relative motion from waypoints, and from a file of poses."""

import shutil

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import hil
from hil.campaigns.digest import digest_of
from hil.scenarios.file import load_scenario
from onboard import InputError
from tests.support.files import INLINE
from tests.support.scenes import confidently_wrong, fly

HEADER = "t_s,x_m,y_m,z_m,qw,qx,qy,qz\n"
LEGS = [
    {"position_m": [10, 0, 0], "hold_s": 2},
    {"position_m": [6, 0, 0], "speed_m_s": 0.5, "hold_s": 3},
    {"position_m": [6, 0.3, 0.4], "speed_m_s": 9},
]


def along(trajectory, name="separation", **changes):
    changes = {"release": None, "trajectory": trajectory, "mounting.elevation_deg": 0} | changes
    return load_scenario(name, changes=changes)


def states(scenario, *names):
    truths = list(scenario.truths())
    return [np.array([getattr(each, name) for each in truths]) for name in names]


def test_waypoints_are_held_and_joined_by_burns_at_the_stated_speed():
    path = {"waypoint": LEGS, "acceleration_m_s2": 0.5, "rate_deg_s": [0, 0, 3]}
    scenario = along(path, duration_s=20)
    position, velocity, attitude = states(scenario, "position_m", "velocity_m_s", "quaternion")
    speed = np.linalg.norm(velocity, axis=1)
    # 2 s of hold, 9 s for 4 m with a second's burn at each end, 3 s of hold, and 2 s for 0.5 m.
    assert position[:61] == pytest.approx(np.tile([0, 0, 10], (61, 1)), abs=1e-12)
    assert speed[90:301] == pytest.approx(0.5)
    assert position[330:421] == pytest.approx(np.tile([0, 0, 6], (91, 1)), abs=1e-12)
    assert (speed[450], speed[480:].max()) == pytest.approx((0.5, 0), abs=1e-12)
    assert position[-1] == pytest.approx((-0.4, -0.3, 6))  # camera x is up, and y the orbit normal
    assert np.gradient(position, 1 / 30, axis=0) == pytest.approx(velocity, abs=0.01)
    assert np.abs(np.diff(speed)).max() == pytest.approx(0.5 / 30)
    assert Rotation.from_quat(attitude[300], scalar_first=True).magnitude() == pytest.approx(
        np.pi / 6
    )


def test_the_tracker_follows_burns_that_it_is_not_told_of():
    scenario = along({"waypoint": LEGS, "acceleration_m_s2": 0.5}, duration_s=4)
    history = fly(scenario)
    assert (history["tracking"].all(), confidently_wrong(history)) == (True, [])


def test_a_runs_own_truth_at_a_third_of_its_rate_gives_the_same_motion(tmp_path):
    truth = hil.render("tumble", tmp_path, duration_s=0.7)["truth"]
    lines = truth.read_text().splitlines(keepends=True)
    (tmp_path / "path.csv").write_text("".join(lines[:1] + lines[1::3]))
    names = "position_m", "camera_from_target", "velocity_m_s", "rate_rad_s", "sun"
    changes = {"duration_s": 0.6, "mounting.elevation_deg": -24}
    again = states(along({"file": str(tmp_path / "path.csv")}, "tumble", **changes), *names)
    first = states(load_scenario("tumble", duration_s=0.6), *names)
    for ours, theirs, within in zip(again, first, (1e-6, 1e-3, 1e-5, 0.02, 1e-9), strict=True):
        assert ours == pytest.approx(theirs, abs=within)


def test_a_file_is_named_from_the_scenarios_folder_and_counts_by_its_content(tmp_path):
    text = hil.new("separation", tmp_path / "a")["scenario"].read_text()
    text = text[: text.index("[release]")].replace("duration_s = 30", "duration_s = 2")
    (tmp_path / "a/mine.toml").write_text(text + '[trajectory]\nfile = "path.csv"\n')
    rows = "7,0,0,4,1,0,0,0\n8,,,,,,,\n9,0,0,6,-1,0,0,0\n"
    (tmp_path / "a/path.csv").write_text(HEADER + rows)
    for folder in "bc":
        shutil.copytree(tmp_path / "a", tmp_path / folder)
    (tmp_path / "c/path.csv").write_text(HEADER + rows.replace(",6,", ",5,"))
    here, moved, edited = (load_scenario(tmp_path / each / "mine.toml") for each in "abc")
    position, rate = states(here, "position_m", "rate_rad_s")
    assert (position[30, 2], np.abs(rate).max()) == pytest.approx((5, 0))
    assert digest_of(here) == digest_of(moved) != digest_of(edited)


def test_positions_may_be_in_another_unit(tmp_path):
    rows = "0,0,0,4000,1,0,0,0\n40,0,0,5000,1,0,0,0\n"
    (tmp_path / "path.csv").write_text(HEADER.replace("_m", " (mm)") + rows)
    assert next(along({"file": str(tmp_path / "path.csv")}).truths()).position_m[2] == 4


def test_a_run_does_not_replace_the_poses_that_are_its_own_path(tmp_path):
    hil.run("separation", tmp_path, duration_s=0.2, loop=INLINE)
    before = (tmp_path / "poses.csv").read_bytes()
    changes = {"release": None, "trajectory.file": str(tmp_path / "poses.csv")}
    with pytest.raises(InputError, match="it is an input"):
        hil.run("separation", tmp_path, duration_s=0.1, changes=changes, loop=INLINE)
    assert (tmp_path / "poses.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (HEADER + "0,0,0,4,1,0,0,0\n", "at least two poses"),
        (HEADER + "0,0,0,4,1,0,0,0\n0,0,0,5,1,0,0,0\n", "line 3: t_s must increase"),
        (HEADER + "0,0,0,4,1,0,0,0\n40,0,0,5,1,1,0,0\n", "line 3: the quaternion"),
        (HEADER + "0,0,0,4,1,0,0,0\n40,0,,5,1,0,0,0\n", "line 3: .*check y_m"),
        (HEADER + "0,0,0,4,1,0,0,0\n10,0,0,5,1,0,0,0\n", "duration_s can be at most 10.03"),
        (HEADER.replace("_m", "") + "0,0,0,4,1,0,0,0\n", "it lacks x_m, y_m, z_m"),
    ],
)
def test_a_bad_file_of_poses_is_refused_with_the_place(text, reason, tmp_path):
    (tmp_path / "path.csv").write_text(text)
    with pytest.raises(InputError, match=reason):
        along({"file": str(tmp_path / "path.csv")})


@pytest.mark.parametrize(
    ("path", "changes", "reason"),
    [
        ({}, {}, "either file or waypoint"),
        ({"file": "a.csv", "rate_deg_s": [1, 0, 0]}, {}, "leave out rate_deg_s"),
        ({"waypoint": LEGS[:1] * 2}, {}, "every other needs one"),
        (
            {"waypoint": LEGS},
            {"release": {"position_m": [0, 0, 3]}},
            "either release or trajectory",
        ),
    ],
)
def test_a_path_that_says_two_things_or_none_is_refused(path, changes, reason):
    with pytest.raises(InputError, match=reason):
        along(path, **changes)
