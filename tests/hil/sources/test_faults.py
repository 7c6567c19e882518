"""Each kind of fault, and the response that docs/faults.md states for it."""

import itertools
from functools import cache

import numpy as np
import pytest

import hil
from hil.loop.run import Run
from hil.scenarios.file import load_scenario
from hil.sources.simulation import simulate
from hil.verdict.run_log import RunLog
from onboard import InputError
from tests.support.files import NO_DEADLINE_MS, rows

SLEWS = [
    {"kind": "nadir", "start_s": 0, "end_s": 3},
    {"kind": "slew", "start_s": 3, "end_s": 25},
    {"kind": "nadir", "start_s": 25, "end_s": 40, "roll_deg": 6, "pitch_deg": 4},
]
CARRIER = {"carrier.cycle_s": 0.1, "imager": None, "budget": {"pointing_deg": 0.01}}
CARRIER["program"] = {
    "step": SLEWS,
    "event": [{"t_s": 35, "action": "on"}, {"t_s": 39, "action": "off"}],
}


class Flown:
    def __init__(self, name, changes):
        with Run(simulate(load_scenario(name, changes=changes))) as run:
            self.log, self.results = RunLog(run), []
            for result in run.results():
                self.log.add(result)
                self.results.append(result)
        self.history, self.counters = self.log.history, dict(run.health.counters)
        self.failed = [check.name for check in self.log.checks() if not check.passed]
        self.poses = [each.pose for each in self.results]

    @property
    def states(self):
        states = (each.commands and each.commands.state for each in self.results)
        return [state for state, _ in itertools.groupby(states)]


def watched(kind, duration_s=0.5, **keys):
    """Two seconds of `separation`, with a fault from frame 21."""
    fault = [{"kind": kind, "start_s": 0.7, "duration_s": duration_s} | keys] if kind else []
    return Flown("separation", {"duration_s": 2, "budget": {"recovery_s": 0.1}, "fault": fault})


def carried(kind, start_s=8, safe_cycles=0, duration_s=40, changes=(), **keys):
    """A slew, and then imaging to within 0.01°."""
    keys = {key.removeprefix("fault_"): value for key, value in keys.items()}
    more = {"fault": [{"kind": kind, "start_s": start_s} | keys], "duration_s": duration_s}
    return Flown("smear", CARRIER | more | {"budget.safe_hold_cycles": safe_cycles} | dict(changes))


@cache
def undisturbed():
    return watched(None)


def test_dropped_frames_are_counted_and_the_lock_holds_across_them():
    run = watched("drop")
    assert (run.counters, run.failed) == ({"missing": 15}, [])
    assert run.history["tracking"].tolist() == [True] * 21 + [False] * 15 + [True] * 24
    assert run.log.machine_checks()[0].name == "deadline_misses"
    assert run.history["excused"].sum() == 15


def test_which_messages_are_hit_follows_from_the_seed():
    first, again = (watched("drop", share=0.5).history["dropped"] for _ in range(2))
    assert (first == again).all()
    assert 2 < first.sum() < 13


def test_a_repeated_message_is_carried_out_once():
    run = watched("repeat")
    assert (run.counters, run.poses) == ({"stale": 15}, undisturbed().poses)


def test_a_repeated_program_is_taken_once():
    run = carried("repeat", start_s=0, duration_s=2)
    upload = next(each for each in run.results if each.step.program)
    assert [type(each).__name__ for each in upload.answers[:2]] == ["Ready", "Refusal"]


def test_late_frames_are_still_used_at_their_own_times():
    run = watched("late", delay_s=0.2)
    assert (run.counters, run.poses) == ({}, undisturbed().poses)
    assert run.history["link_s"][21:36] == pytest.approx(0.2)


def test_late_commands_reach_the_wheels_late_and_accuse_none_of_them():
    run = carried("late", start_s=2.5, delay_s=0.3, fault_duration_s=2)
    spun = np.abs(run.log.flight["wheels"]).max(axis=1) > 0.005
    prompt = np.abs(carried("repeat", duration_s=10).log.flight["wheels"]).max(axis=1) > 0.005
    assert (spun[28:].argmax() - prompt[28:].argmax(), run.counters, run.failed) == (3, {}, [])


def test_a_message_that_was_overtaken_is_refused():
    run = watched("reorder")
    assert (run.counters, run.failed) == ({"missing": 8, "stale": 8}, [])
    assert np.flatnonzero(run.history["dropped"]).tolist() == list(range(21, 36, 2))


def test_a_corrupted_message_is_refused_and_changes_nothing():
    run = watched("corrupt")
    assert run.counters == {"corrupt": 15, "missing": 15}
    assert run.poses == watched("drop").poses


@pytest.mark.parametrize(
    ("kind", "counters"),
    [("frozen", {"frozen_frames": 15, "unseen_frames": 15}), ("blank", {"unseen_frames": 15})],
)
def test_useless_frames_are_coasted_through(kind, counters):
    run = watched(kind)
    assert (run.counters, run.failed) == (counters, [])
    assert [pose.status for pose in run.poses[20:37]] == [
        "tracking",
        *["coasting"] * 15,
        "tracking",
    ]
    assert run.history.error_sizes()[0][35] < 1e-3  # of the 200 mm that it moved meanwhile


def test_a_target_at_rest_in_one_picture_shown_again_and_again_is_not_called_frozen():
    changes = {"release.velocity_m_s": [0, 0, 0], "release.rate_deg_s": [0, 0, 0], "budget": {}}
    run = Flown(
        "separation", changes | {"duration_s": 1, "fault": [{"kind": "frozen", "start_s": 0}]}
    )
    assert run.history["tracking"].all()


@pytest.mark.parametrize("noise", [0.03, 0.2, 1.0])
def test_noisy_frames_give_no_wrong_pose_and_the_lock_returns(noise):
    run = watched("noisy", noise=noise)
    assert run.failed == []
    assert run.history["tracking"][40:].all()


def test_on_a_cut_link_the_actuators_go_idle_and_the_program_is_rejoined():
    run = carried("cut", start_s=5, safe_cycles=15, fault_duration_s=2)
    assert run.states == ["safe", "running", None, "safe", "running"]
    assert (run.counters, run.failed) == ({"missing": 20, "silences": 1}, [])
    speeding = np.linalg.norm(np.diff(run.log.flight["rate"], axis=0), axis=1)
    assert speeding[58:69].max() < 0.2 * speeding[48]  # friction alone, half a second into it


def test_a_killed_module_holds_safe_and_then_flies_its_saved_program():
    run = carried("kill", safe_cycles=15)
    assert run.states == ["safe", "running", None, "safe", "running"]
    assert (run.counters, run.failed) == ({"restarts": 1}, [])


@pytest.mark.parametrize("link", ["zmq", "serial"])
def test_a_real_process_carries_on_after_sigkill(link, tmp_path):
    changes = CARRIER | {
        "fault": [{"kind": "kill", "start_s": 4}],
        "budget": {"safe_hold_cycles": 15},
    }
    loop = hil.Loop(link, deadline_ms=NO_DEADLINE_MS)
    summary = hil.run("smear", tmp_path, duration_s=8, changes=changes, loop=loop)
    assert (summary.passed, summary.counters.restarts, summary.excused) == (True, 1, 15)
    assert rows(tmp_path / "commands.csv")[-1]["step"] == "1"
    assert "The faults, and the flight software" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("sensor", ["gyro", "wheels", "star", "gnss"])
def test_readings_with_nan_are_refused_whole(sensor):
    run = carried("nan", sensor=sensor, duration_s=12, fault_duration_s=0.4, changes={"budget": {}})
    assert run.counters["invalid"] == run.history["dropped"].sum() > 0
    assert (run.failed, np.isfinite(run.log.flight["quaternion"]).all()) == ([], True)


@pytest.mark.parametrize("jump_s", [-5.0, 0.4, 1e6])
def test_the_tracker_finds_the_target_again_after_its_clock_jumps_and_jumps_back(jump_s):
    run = watched("time-jump", jump_s=jump_s)
    assert (run.counters["time_jumps"], run.failed) == (1, [])
    assert run.history["tracking"][[30, -1]].all()


@pytest.mark.parametrize("jump_s", [-7.0, 1e6])
def test_the_autopilot_holds_safe_across_a_jump_and_rejoins_its_program(jump_s):
    run = carried("time-jump", safe_cycles=30, jump_s=jump_s, fault_duration_s=0.3)
    assert (run.counters["time_jumps"], run.counters["silences"], run.failed) == (1, 1, [])
    assert run.states[-2:] == ["safe", "running"]


def test_gyros_carry_a_short_star_outage_and_a_long_one_ends_in_a_safe_hold():
    short = carried("star-outage", fault_duration_s=25)
    assert (short.states, short.counters, short.failed) == (
        ["safe", "running"],
        {"star_outages": 1},
        [],
    )
    long = carried("star-outage", start_s=2, fault_duration_s=33)
    assert long.states == ["safe", "running", "safe"]
    assert "recovery_s_after_fault_1_star_outage" in long.failed


@pytest.mark.parametrize("wheel", [1, 4])
def test_a_failed_wheel_is_found_and_the_other_three_fly_on(wheel):
    run = carried("wheel", start_s=1, wheel=wheel)
    last = run.results[-1].commands
    assert (last.failed_wheel, last.torques_n_m[wheel - 1]) == (wheel - 1, 0.0)
    assert (run.counters, run.failed) == ({"failed_wheels": 1}, [])


def test_a_second_failed_wheel_ends_the_program():
    both = {"fault": [{"kind": "wheel", "start_s": 1, "wheel": wheel} for wheel in (1, 2)]}
    run = carried("wheel", duration_s=14, changes=both)
    assert (run.states, run.counters) == (["safe", "running", "safe"], {"failed_wheels": 2})


def test_a_wheel_at_its_limit_is_not_taken_for_failed():
    too_small = {"carrier.wheels.max_momentum_n_m_s": 0.05, "carrier.agility.max_momentum_n_m_s": 1}
    run = carried("repeat", duration_s=20, changes=too_small)
    assert ("saturated_cycles" in run.failed, "failed_wheels" in run.counters) == (True, False)


def test_a_fault_that_the_run_never_meets_cannot_pass():
    assert watched("drop", duration_s=0.001, start_s=1.01).failed == [
        "recovery_s_after_fault_1_drop"
    ]
    with pytest.raises(InputError, match=r"is over before the run starts, at 2139\."):
        load_scenario("strips", changes={"fault": [{"kind": "cut", "start_s": 10}]})


def test_with_only_three_wheels_a_failure_ends_the_program():
    three = {"carrier.wheels.axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}
    run = carried("wheel", start_s=1, duration_s=10, changes=three)
    assert (run.states, run.counters) == (["safe", "running", "safe"], {"failed_wheels": 1})


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"kind": "frozn"}, "did you mean 'frozen'"),
        ({"kind": "cut", "delay_s": 1}, "delay_s is for a late fault"),
        ({"kind": "cut", "duration_s": 0}, "duration_s > 0"),
        ({"kind": "wheel"}, "needs a carrier"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(fault, reason):
    with pytest.raises(InputError, match=reason):
        load_scenario("separation", changes={"fault": [fault | {"start_s": 1}]})


@pytest.mark.trial
def test_the_bundled_scenario_meets_every_kind_and_passes():
    run = Flown("faults", {})
    assert len({fault.kind for fault in run.log.spec.faults}) == 14
    assert len(run.counters) == 11
    assert run.failed == []
