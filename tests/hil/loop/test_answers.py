"""The least that other software must send, and what becomes of wrong and absurd answers."""

import json
import math

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hil
from hil.loop.answers import AnswerReader, Packet
from hil.scenarios.file import load_scenario
from hil.sources.simulation import simulate
from onboard.interface.control import Commands, Readings
from onboard.interface.errors import LinkError
from onboard.interface.messages import Frame, Pose
from tests.support.files import NO_DEADLINE_MS, rows, summary_of
from tests.support.flights import program
from tests.support.impostor import failures, impostor, keeping, setting, verdict, withheld

SHORT = {
    "Pose": ("separation", {"duration_s": 0.1, "budget": {"tracked_percent": 99}}),
    "Commands": ("cubesat", {"program": program(("nadir", 1.6), camera=(1, 1.6))}),
}
LEAST = {
    "Hello": keeping(),
    "Health": lambda health: [("Ready", {})] * health["polled"],
    "Timing": withheld,
    "Pose": keeping("position_m", "quaternion"),
    "Commands": keeping("torques_n_m", "camera_on"),
}


def run(kind, out, url, clock="lockstep"):
    name, changes = SHORT[kind]
    return hil.run(name, out, changes=changes, loop=hil.Loop(url, clock, NO_DEADLINE_MS))


@pytest.mark.parametrize("clock", ["lockstep", "realtime"])
@pytest.mark.parametrize("kind", SHORT)
def test_the_answer_alone_is_enough_and_the_rest_is_not_measured(kind, clock, tmp_path):
    with impostor(**LEAST) as url:
        summary = run(kind, tmp_path, url, clock)
    passed_over = {"deadline_misses", "tracked_percent"} if summary.dropped else set()  # in a stall
    assert failures(summary) == passed_over
    assert "timed by the bench" in str(summary)
    assert (summary.cpu_percent, summary.memory_mb, summary.counters) == (None, None, None)
    assert {each["max"] for each in summary.stages_us.values()} == {None}
    page = (tmp_path / "report.html").read_text()
    for name in ("Onboard machine", "CPU", "Memory", "Fault counters"):
        assert f"<th>{name}</th><td>not measured" in page
    assert summary.date in page
    if kind == "Pose":
        assert {row["sigma_pos_m"] for row in rows(tmp_path / "poses.csv")} == {""}


def test_a_bare_pose_that_is_wrong_fails_and_has_its_report(tmp_path):
    def guess(_):
        return [("Pose", {"position_m": [0, 0, 3.5], "quaternion": [1, 0, 0, 0]})]

    with impostor(**LEAST | {"Pose": guess}) as url:
        summary = run("Pose", tmp_path, url)
    assert failures(summary) == {"confident_wrong_poses", "tracked_percent"}
    assert (
        '<td>confident_wrong_poses</td><td class="fail">' in (tmp_path / "report.html").read_text()
    )


WRONG = {
    "position_m: [2]: expected a finite number": ("Pose", setting(position_m=[0, 0, math.nan])),
    "position_m is absurdly large": ("Pose", setting(position_m=[0, 0, 1e31])),
    "quaternion has length 0": ("Pose", setting(quaternion=[0, 0, 0, 0])),
    "it needs position_m and quaternion": ("Pose", setting(quaternion=None)),
    "covariance has 36 values": ("Pose", setting(covariance=[1.0] * 36)),
    "a negative variance": ("Pose", setting(covariance=[-1.0] * 21)),
    "landmarks are numbered from 0": ("Pose", setting(landmarks=[99], pixels=[])),
    "frame is 7, in answer to frame 0": ("Pose", setting(frame=7)),
    "unknown field 'positon_m'; did you mean": ("Pose", setting(positon_m=[0, 0, 3])),
    "Frame was answered by Ready": ("Pose", lambda _: [("Ready", {})]),
    "it has no windows to read": ("Pose", lambda _: [("Read", {"windows": [[0, 0, 8, 8]]})]),
    "it begins 7b 22": ("Pose", lambda pose: [json.dumps(pose).encode()]),
    "torques_n_m has 4 values for 3 wheels": ("Commands", setting(torques_n_m=[0] * 4)),
    "the field 'torques_n_m' is missing": ("Commands", keeping("camera_on")),
    "torques_n_m: [0]: expected a finite": ("Commands", setting(torques_n_m=[math.inf] * 3)),
    "state: 'nominal' is not known": ("Commands", setting(state="nominal")),
}


@pytest.mark.parametrize("words", WRONG)
def test_a_wrong_answer_fails_a_check_that_says_how(words):
    kind, edit = WRONG[words]
    name, changes = SHORT[kind]
    with impostor(**{kind: edit, "Timing": withheld}) as url:
        summary = verdict(simulate(load_scenario(name, changes=changes)), url)
    [check] = [each for each in summary.checks if each.name == "invalid_answers"]
    assert not (check.passed or summary.passed)
    assert words in check.detail
    assert check.value == summary.frames


@pytest.mark.parametrize("kind", SHORT)
def test_a_run_of_nothing_but_nonsense_has_its_report(kind, tmp_path):
    with impostor(**{kind: lambda _: [b"\xc1"]}) as url:
        summary = run(kind, tmp_path, url)
    assert "invalid_answers" in failures(summary)
    assert "FAIL" in (tmp_path / "report.html").read_text()


def test_an_answer_sent_twice_is_not_taken_for_a_quick_one(tmp_path):
    def twice_at_first(pose):
        pose.pop("t_s")
        return [("Pose", pose)] * (1 + (pose.pop("frame") == 0))

    with impostor(Pose=twice_at_first, Timing=withheld) as url:
        assert "invalid_answers" in failures(run("Pose", tmp_path, url))


def test_software_that_falls_silent_gets_one_line_and_a_report(tmp_path, monkeypatch):
    def last_words(pose):
        if pose["frame"] == 1:
            monkeypatch.setattr("hil.loop.channel.SILENCE_S", 0.1)
        return [] if pose["frame"] == 2 else None

    with impostor(Pose=last_words) as url, pytest.raises(LinkError, match="has not answered"):
        run("Pose", tmp_path, url)
    assert not summary_of(tmp_path)["passed"]
    assert "The run ended early" in (tmp_path / "report.html").read_text()


EXTREMES = {
    "Pose": {
        "position_m": [1e29, -1e29, 1e-300],
        "velocity_m_s": [1e29] * 3,
        "rate_rad_s": [-1e29] * 3,
        "covariance": [0.0] * 21,
        "velocity_sigma_m_s": [1e29, 1e-300, 0],
        "rms_px": 1e29,
    },
    "Commands": {
        "torques_n_m": [1e29, -1e29, 0],
        "stage_rates": [1e29] * 3,
        "expose_at_s": -1e29,
        "line_rate_hz": 0.0,
        "step": 2**63,
        "failed_wheel": -5,
    },
    "Timing": {"processing_ns": 2**64 - 1, "stages_ns": [2**64 - 1] * 5, "frame": -1},
    "Health": {"cpu_s": 1e29, "peak_memory_bytes": 2**64 - 1},
}


@pytest.mark.parametrize(
    "scenario",
    [
        "separation",
        *(pytest.param(s, marks=pytest.mark.trial) for s in ("smear", "strips", "inspect")),
    ],
)
def test_extreme_values_that_are_well_formed_fail_and_have_their_report(scenario, tmp_path):
    edits = {kind: setting(**values) for kind, values in EXTREMES.items()}
    edits["Commands"] = setting(**EXTREMES["Commands"] | {"torques_n_m": [1e29, -1e29, 0, 0]})
    duration_s = 0.1 if scenario == "separation" else 12
    with impostor(**edits) as url:
        loop = hil.Loop(url, deadline_ms=NO_DEADLINE_MS)
        assert not hil.run(scenario, tmp_path, duration_s=duration_s, loop=loop).passed
    assert "FAIL" in (tmp_path / "report.html").read_text()


SCALARS = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text()
VALUES = st.recursive(
    SCALARS | st.binary(), lambda inner: st.lists(inner, max_size=4), max_leaves=6
)
NAMES = st.sampled_from([*Pose.__annotations__, *Commands.__annotations__, "windows", "binning"])


@given(
    st.sampled_from(["Pose", "Commands", "Read", "Timing", "Health", "Refusal", "Hello", "Other"]),
    st.dictionaries(NAMES, VALUES, max_size=4) | VALUES,
    st.sampled_from([Frame(0, 0.0, 8), Readings(0, 0.0, (0, 0, 0), (0, 0, 0))]),
)
def test_any_answer_gives_a_message_or_its_problems(kind, fields, question):
    message, problems = AnswerReader().read(
        Packet.of(msgpack.packb([1, kind, 0, fields]), 0), question
    )
    assert (message is None) == bool(problems)
