"""The manual's three flight programs keep to the protocol, and meet a scenario's budget."""

import pytest

import hil
from tests.support.examples import PD_CONTROLLER, POSE_SOLVER, compiled_controller
from tests.support.files import NO_DEADLINE_MS, rows

SINGLE_FRAME = [{"range_m": [3, 15], "position_mm": 10, "attitude_deg": 0.1}]
SHORT_AND_WHOLE = [8, pytest.param(None, marks=pytest.mark.trial)]


@pytest.fixture(scope="module")
def loops(tmp_path_factory):
    controller = compiled_controller(tmp_path_factory.mktemp("c"))
    return {
        "pd": hil.Loop(deadline_ms=NO_DEADLINE_MS, software=PD_CONTROLLER),
        "c": hil.Loop("serial", deadline_ms=NO_DEADLINE_MS, software=controller),
        "pose": hil.Loop(deadline_ms=NO_DEADLINE_MS, software=POSE_SOLVER),
    }


@pytest.mark.parametrize(
    ("name", "role"), [("pd", "controller"), ("c", "controller"), ("pose", "tracker")]
)
def test_it_passes_peewit_check(name, role, loops):
    found = hil.check(loop=loops[name])
    assert (found.broken, found.roles) == ([], [role])
    assert all(" fault, " in each for each in found.advice)


@pytest.mark.parametrize("duration_s", SHORT_AND_WHOLE)
@pytest.mark.parametrize("name", ["pd", "c"])
def test_a_controller_holds_a_cubesat_at_nadir(name, duration_s, loops, tmp_path):
    summary = hil.run("cubesat", tmp_path, duration_s=duration_s, loop=loops[name])
    assert summary.passed, str(summary)
    assert "pointing_error_deg" in {check.name for check in summary.checks}


@pytest.mark.parametrize("duration_s", [1, pytest.param(None, marks=pytest.mark.trial)])
def test_the_pose_solver_follows_a_separation(duration_s, loops, tmp_path):
    changes = {"sensor.rate_hz": 10, "budget.pose": SINGLE_FRAME, "budget.lock_s": 60}
    summary = hil.run(
        "separation", tmp_path, duration_s=duration_s, changes=changes, loop=loops["pose"]
    )
    assert summary.passed, str(summary)
    assert summary.tracked == summary.frames


@pytest.mark.parametrize(
    ("runs", "duration_s"), [(1, 12), pytest.param(20, 60, marks=pytest.mark.trial)]
)
def test_the_pd_controller_passes_a_campaign_in_which_it_is_killed(runs, duration_s, tmp_path):
    vary = ['fault=[{kind="kill",start_s=6}]', "carrier.disturbance_n_m=uniform(5e-7,1.5e-6)"]
    vary += [f"duration_s={duration_s}", f"budget.deadline_ms={NO_DEADLINE_MS}"]
    loop = hil.Loop(software=PD_CONTROLLER)
    summary = hil.campaign("cubesat", tmp_path, runs=runs, vary=vary, loop=loop)
    assert (summary.passes, summary.software_under_test) == (runs, "PD controller 1.0")
    assert all(row["recovery_s_after_fault_1_kill"] for row in rows(tmp_path / "runs.csv"))
    assert (tmp_path / "software.log").read_text().count("The bench killed it.") == runs


@pytest.mark.trial
@pytest.mark.parametrize("clock", ["lockstep", "realtime"])
def test_the_c_controller_is_killed_and_recovers_over_its_serial_line(clock, loops, tmp_path):
    changes = {"fault": [{"kind": "kill", "start_s": 2}], "budget.deadline_misses": 1000}
    loop = hil.Loop("serial", clock, NO_DEADLINE_MS, software=loops["c"].software)
    summary = hil.run("cubesat", tmp_path, duration_s=10, changes=changes, loop=loop)
    assert summary.passed, str(summary)
    assert summary.memory_mb > 0
