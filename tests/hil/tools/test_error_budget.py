"""`peewit error-budget`."""

import json
import math

import pytest

import hil
from hil.scenarios.file import load_scenario
from onboard import InputError
from tests.support.files import INLINE

STILL = {"release.position_m": [0, 0, 4], "release.velocity_m_s": [0.1, 0, 0], "budget.pose": []}


def test_each_cause_has_its_known_share_and_together_they_give_a_runs_error(tmp_path):
    errors = {"focal_error_percent": 0.5, "time_error_ms": 30, "camera_alignment_deg": [0, 0, 0.4]}
    changes = STILL | {"knowledge": errors}
    found = hil.error_budget("separation", duration_s=0.3, changes=changes, workers=1)
    shares = {each.cause: (*each.position_mm, *each.attitude_deg) for each in found.causes}
    assert shares.pop("Noise floor") < (0.3, 0.01)
    assert shares == {
        "Focal length": (pytest.approx(20, rel=0.03), pytest.approx(0, abs=0.03)),
        "Offset of frame times": (pytest.approx(3, rel=0.01), pytest.approx(0.017, abs=0.001)),
        "Alignment of the camera": (pytest.approx(0, abs=0.2), pytest.approx(0.4, rel=0.01)),
    }
    assert found.root_sum_square.position_mm == [pytest.approx(math.hypot(20, 3), rel=0.03)]
    assert found.claimed.position_mm[0] < 1

    changes["budget.pose"] = [{"range_m": [3, 5], "position_mm": 1, "attitude_deg": 1}]
    summary = hil.run("separation", tmp_path, duration_s=0.3, changes=changes, loop=INLINE)
    [run_mm] = [each.value for each in summary.checks if each.name.startswith("position_error")]
    assert found.together.position_mm == [pytest.approx(run_mm, rel=1e-3)]


def test_sunlight_on_the_balls_and_a_rolling_shutter_are_causes_too():
    changes = STILL | {"target.landmark.*.light": "sun", "sensor.readout_ms": 30}
    found = hil.error_budget("separation", duration_s=0.1, changes=changes, workers=1)
    shares = {each.cause: each.position_mm[0] for each in found.causes}
    assert list(shares) == ["Noise floor", "Shading of the landmarks", "Rolling shutter"]
    # At a small phase angle, each ball's light is centred 3/8 of its radius towards the Sun.
    assert 0 < shares["Shading of the landmarks"] < 0.1 * 3.75  # which the tracker corrects


@pytest.mark.trial
def test_the_command_gives_one_table_for_any_number_of_workers(peewit):
    command = "error-budget", "chibis-m", "--duration-s=0.5"
    one, two = (json.loads(peewit(*command, "--json", f"--workers={n}").stdout) for n in (1, 2))
    assert one == two
    assert one["together"]["position_mm"][1] is None  # it never gets so far
    assert "not tracked" in peewit(*command).stdout


@pytest.mark.trial
def test_the_budget_of_chibis_m_is_three_times_its_root_sum_of_squares():
    total, limits = (
        hil.error_budget("chibis-m", workers=1).root_sum_square,
        load_scenario("chibis-m").budget.pose,
    )
    assert [each.position_mm / 3 for each in limits] == pytest.approx(total.position_mm, rel=0.15)
    assert [each.attitude_deg / 3 for each in limits] == pytest.approx(total.attitude_deg, rel=0.15)


def test_a_closed_loop_is_refused():
    with pytest.raises(InputError, match="closed loop"):
        hil.error_budget("inspect")
