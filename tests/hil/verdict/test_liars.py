"""For each check, software that breaks it and says that all is well.

Each scene is first flown by honest software behind the same link, which must pass every check.
Software that sleeps is late on any machine, and the honest is given a minute.
"""

import time
from dataclasses import fields
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hil.loop.connection import LinkSettings
from hil.loop.result import StepResult
from hil.scenarios.budget import Budget
from hil.scenarios.file import load_scenario
from hil.sources.simulation import simulate
from hil.sources.steps import TimeStep
from hil.verdict.history import History
from onboard.interface.telemetry import Timing
from tests.support.files import NO_DEADLINE_MS
from tests.support.flights import program
from tests.support.impostor import failures, impostor, setting, verdict

SLEEP_S = 0.02
EXACT = {"range_m": [3, 4], "position_mm": 0.5, "attitude_deg": 0.01}
MOTION = {"after_frames": 8, "velocity_m_s": 0.01, "rate_deg_s": 0.5}
SEEN = {"tracked_percent": 99, "lock_s": 100, "pose": [EXACT], "motion": MOTION}
NADIR = program(("nadir", 4), camera=(2, 4))
SLEW = program(("nadir", 2), ("slew", 8), ("nadir", 12, {"roll_deg": 4}))
DROP = [{"kind": "drop", "start_s": 2, "duration_s": 0.2}]
SCENES = {
    "seen": ("separation", {"duration_s": 8 / 30, "budget": SEEN}),
    "nadir": ("cubesat", {"program": NADIR, "budget.link_bytes_per_s": 12_000}),
    "slew": ("cubesat", {"program": SLEW, "budget": {}}),
    "cut": ("cubesat", {"program": program(("nadir", 6), camera=(2, 6)), "fault": DROP}),
    "follow": ("inspect", {"duration_s": 3, "budget.off_axis_deg": 0.6}),
    "smear": (
        "smear",
        {"program": program(("nadir", 5), camera=(2, 5)), "budget.pointing_deg": 0.1},
    ),
    "strips": ("strips", {}),
}


def flown(scene, budget=(), realtime=False, **edits):
    name, changes = SCENES[scene]
    limits = {"deadline_ms": NO_DEADLINE_MS} | dict(budget)
    changes = changes | {f"budget.{key}": limit for key, limit in limits.items()}
    with impostor(**edits) as url:
        return verdict(simulate(load_scenario(name, changes=changes)), url, realtime)


@cache
def honest_failures(scene):
    return failures(flown(scene))


def shifted(name, by):
    """With a covariance that claims to be all but exact."""

    def edit(pose):
        pose[name] = np.add(pose[name], by).tolist()
        pose["covariance"] = [1e-20 * each for each in pose["covariance"]]

    return edit


def turned(angle_deg):
    def edit(pose):
        true = Rotation.from_quat(pose["quaternion"], scalar_first=True)
        wrong = Rotation.from_euler("x", angle_deg, degrees=True) * true
        pose["quaternion"] = wrong.as_quat(scalar_first=True).tolist()

    return edit


def flying(edit_torques, when=lambda t_s: True):
    """It says that it is on course, with its wheels well within their limits."""

    def edit(commands):
        if commands["state"] == "running" and when(commands["t_s"]):
            commands["torques_n_m"] = edit_torques(np.array(commands["torques_n_m"])).tolist()
        commands.update(saturated=False, error_rad=0.0)

    return edit


def too_much(torques):
    return 3.0 * np.sign(torques)


def pushed(torque_n_m, **when):
    return flying(lambda torques: torque_n_m * np.eye(len(torques))[0], **when)


def holding_still(commands):
    if commands["state"] == "running":
        commands["torques_n_m"] = np.multiply([0.07, 0.07, 0.014], commands["rate_rad_s"]).tolist()


def one_picture(commands):
    if commands["t_s"] > 2.5:
        commands.pop("expose_at_s", None)


def one_glance(commands):
    commands["camera_on"] &= commands["t_s"] < 2.2


def half_a_strip(commands):
    commands["camera_on"] &= commands["t_s"] % 10 < 5


def chatty(commands):
    return [("Health", {"polled": False})] * 40 + [("Commands", commands)]


HEDGED = setting(position_m=[0, 0, 9], ambiguous=True)
ASTRAY = pushed(9e-4, when=lambda t_s: t_s > 1.7)
STILL_STAGE = setting(stage_rates=[0.0, 0.0, 0.0], smear_px=0.0)
# By the key of the budget: the scene, the check that must fail, and the answers' edits.
LIES = [
    ("tracked_percent", "seen", "tracked_percent", {"Pose": shifted("position_m", [1, 0, 0])}),
    ("tracked_percent", "seen", "tracked_percent", {"Pose": HEDGED}),
    ("lock_s", "seen", "lock_s", {"Pose": turned(90)}),
    ("pose", "seen", "confident_wrong_poses", {"Pose": turned(4)}),
    (
        "pose",
        "seen",
        "position_error_mm_at_3_to_4_m",
        {"Pose": shifted("position_m", [1e-3, 0, 0])},
    ),
    ("pose", "seen", "attitude_error_deg_at_3_to_4_m", {"Pose": turned(0.05)}),
    ("motion", "seen", "velocity_error_m_s", {"Pose": shifted("velocity_m_s", [0.1, 0, 0])}),
    ("motion", "seen", "rate_error_deg_s", {"Pose": shifted("rate_rad_s", [0.1, 0, 0])}),
    ("motion", "seen", "velocity_error_m_s", {"Pose": setting(velocity_m_s=None)}),
    ("link_bytes_per_s", "nadir", "link_bytes_per_s", {"Commands": chatty}),
    ("saturated_cycles", "nadir", "saturated_cycles", {"Commands": flying(too_much)}),
    ("pointing_deg", "nadir", "pointing_error_deg", {"Commands": pushed(1e-4)}),
    ("pointing_deg", "nadir", "pointing_error_deg", {"Commands": setting(camera_on=False)}),
    ("pointing_deg", "nadir", "pointing_error_deg", {"Commands": one_glance}),
    ("safe_hold_cycles", "slew", "safe_hold_cycles", {"Commands": holding_still}),
    ("recovery_s", "cut", "recovery_s_after_fault_1_drop", {"Commands": ASTRAY}),
    ("off_axis_deg", "follow", "off_axis_deg", {"Commands": flying(np.zeros_like)}),
    ("nadir_smear_px", "smear", "nadir_smear_px", {"Commands": STILL_STAGE}),
    ("nadir_smear_px", "smear", "nadir_smear_px", {"Commands": one_picture}),
    ("excess_smear_px", "smear", "excess_smear_px", {"Commands": STILL_STAGE}),
    ("overlap_error_percent", "strips", "overlap_error_percent", {"Commands": half_a_strip}),
]
TIMED = {
    "deadline_misses": ("deadline_misses", {"deadline_ms": 900 * SLEEP_S}),
    "stage_ms": ("stage_track_ms", {"stage_ms": {"track": 900 * SLEEP_S}}),
}
ELSEWHERE = {"deadline_ms", "jitter_ms", "cpu_percent", "memory_mb"}  # each has a test below
ELSEWHERE |= {"instructions"}  # which only the bench's own emulator counts


def test_instructions_that_software_claims_are_not_believed():
    history = History(link=LinkSettings(software="true {link}"))
    history.add(StepResult(TimeStep(0, 0.0), (Timing(instructions=(1, 2, 3, 4, 5)),)))
    assert not history["instructions"].any()


def test_every_budget_has_its_liar():
    assert {key for key, *_ in LIES} | TIMED.keys() | ELSEWHERE == {f.name for f in fields(Budget)}


@pytest.mark.parametrize(
    ("scene", "check", "edits"),
    [
        pytest.param(*lie, id=key, marks=[pytest.mark.trial] * (lie[0] == "strips"))
        for key, *lie in LIES
    ],
)
def test_a_lie_fails_the_check_that_honest_software_passes(scene, check, edits):
    assert honest_failures(scene) == set()
    failed = failures(flown(scene, **edits))
    assert check in failed
    assert "invalid_answers" not in failed


INSTANT = setting(processing_ns=1000, stages_ns=[200] * 5, cpu_ns=1000)


@pytest.mark.parametrize("realtime", [False, True])
@pytest.mark.parametrize(("check", "budget"), TIMED.values())
def test_slow_software_that_reports_a_microsecond_is_late(check, budget, realtime):
    summary = flown("seen", budget, realtime, Pose=lambda _: time.sleep(SLEEP_S), Timing=INSTANT)
    assert check in failures(summary)
    assert summary.timed_by == "bench"


def test_unsteady_software_that_reports_steady_times_fails_its_jitter():
    def stalling(pose):
        time.sleep(0.5 * (pose["frame"] == 4))

    assert "jitter_ms" in failures(flown("seen", {"jitter_ms": 20}, Pose=stalling, Timing=INSTANT))


def test_load_that_the_bench_cannot_measure_fails_whatever_the_software_says():
    modest = setting(cpu_s=1e-6, peak_memory_bytes=1)
    summary = flown("seen", {"cpu_percent": 1e9, "memory_mb": 1e9}, Health=modest)
    assert failures(summary) == {"cpu_percent", "memory_mb"}
    assert "the software says" in str(summary)
