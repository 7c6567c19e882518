"""Every kind of budget, broken; late frames, explained; and a slower board."""

import itertools
import json
from xml.etree import ElementTree

import pytest

import hil
from onboard.vision.estimators.estimator import Estimator
from tests.support.files import INLINE, rows, summary_of
from tests.support.flight_software import Clocks

TINY = 1e-9
MS = 1_000_000  # nanoseconds
SEEN = {
    "deadline_ms": (TINY, "deadline_misses"),
    "jitter_ms": (0, "jitter_ms"),
    "stage_ms": (dict.fromkeys(("decode", "track", "search", "reply"), 0), "stage_track_ms"),
    "cpu_percent": (0, "cpu_percent"),
    "memory_mb": (10, "memory_mb"),
    "link_bytes_per_s": (9e6, "link_bytes_per_s"),
    "tracked_percent": (90, "tracked_percent"),
    "lock_s": (0.1, "lock_s"),
    "pose": (
        [{"range_m": [3, 4], "position_mm": TINY, "attitude_deg": TINY}],
        "position_error_mm_at_3_to_4_m attitude_error_deg_at_3_to_4_m",
    ),
    "motion": (
        {"after_frames": 20, "velocity_m_s": TINY, "rate_deg_s": TINY},
        "velocity_error_m_s rate_error_deg_s",
    ),
}
FLOWN = {
    "stage_ms": ({"control": 0}, "stage_control_ms"),
    "pointing_deg": (TINY, "pointing_error_deg"),
    "excess_smear_px": (TINY, "excess_smear_px"),
    "overlap_error_percent": (TINY, "overlap_error_percent"),
}
CUT = ["--set=fault=[{kind='cut',start_s=2,duration_s=2},{kind='wheel',start_s=9}]"]
WEAK = ["--set=carrier.wheels.max_torque_n_m=0.01", "--set=carrier.agility.max_accel_deg_s2=0.2"]
HELD = {
    "off_axis_deg": (2.5, "off_axis_deg"),
    "recovery_s": (0, "recovery_s_after_fault_1_cut"),
    "safe_hold_cycles": (0, "safe_hold_cycles"),
    "saturated_cycles": (0, "saturated_cycles"),
}


@pytest.mark.parametrize(
    ("scenario", "options", "budgets"),
    [
        ("separation", ["--duration-s=1", "--set=scene.dark_s=[[0,0.2]]"], SEEN),
        pytest.param("strips", [], FLOWN, marks=pytest.mark.trial),
        pytest.param(
            "smear",
            ["--duration-s=12"],
            {"nadir_smear_px": (TINY, "nadir_smear_px")},
            marks=pytest.mark.trial,
        ),
        ("inspect", ["--duration-s=10", *WEAK, *CUT], HELD),
    ],
)
def test_a_broken_budget_is_named_and_gives_exit_status_1(
    scenario, options, budgets, peewit, tmp_path
):
    settings = [
        f"--set=budget.{key}={json.dumps(limit).replace(':', '=')}"
        for key, (limit, _) in budgets.items()
    ]
    done = peewit("run", scenario, "--out=out", *options, *settings)
    assert done.returncode == 1, done.stderr
    checks = {each["name"]: each for each in summary_of(tmp_path / "out")["checks"]}
    junit, page = (
        ElementTree.parse(tmp_path / "out/junit.xml"),
        (tmp_path / "out/report.html").read_text(),
    )
    for name in " ".join(names for _, names in budgets.values()).split():
        check, case = checks[name], junit.find(f".//testcase[@name='{name}']")
        assert check["margin"] == pytest.approx(-abs(check["value"] - check["limit"]))
        assert f"\n  {name} is " in done.stdout
        assert f'<td>{name}</td><td class="fail">' in page
        assert case.find("failure") is not None
        assert [each.get("name") for each in case.iter("property")] == ["value", "limit", "margin"]


def test_what_cannot_be_measured_fails(tmp_path):
    budget = {"memory_mb": 1e9, "cpu_percent": 1e9, "stage_ms": {"control": 1e9}, "lock_s": 1e9}
    changes = {"budget": budget, "scene.dark_s": [[0, 9]]}
    summary = hil.run("separation", tmp_path, duration_s=0.1, changes=changes, loop=INLINE)
    unmeasured = {
        check.name for check in summary.checks if check.value is None and not check.passed
    }
    assert unmeasured == {"memory_mb", "cpu_percent", "stage_control_ms", "lock_s"}


def test_each_late_frame_has_its_stage_and_cause_in_every_file(monkeypatch, tmp_path):
    Clocks(monkeypatch, (Estimator, "take"), {17: (40 * MS, 40 * MS), 23: (50 * MS, 0)})
    summary = hil.run("separation", tmp_path, duration_s=1, loop=hil.Loop("inline"))
    assert "frame 17 (computing in track), 23 (descheduled in track)" in str(summary)
    assert [(each.frame, each.cause) for each in summary.late_frames] == [
        (17, "computing"),
        (23, "descheduled"),
    ]
    assert [row["late_because"] for row in rows(tmp_path / "frames.csv") if row["late_in"]] == [
        "computing",
        "descheduled",
    ]
    assert "observed" in (page := (tmp_path / "report.html").read_text())
    assert summary.board.machine in page

    events = json.loads((tmp_path / "trace.json").read_text())["traceEvents"]
    late = [each for each in events if each["name"] == "late frame"]
    spans_ms = [(round(each["ts"] / 1e3), round(each["dur"] / 1e3)) for each in late]
    assert spans_ms == [(567, 40), (767, 50)]
    frames = sorted((e["tid"], e["ts"], e["ts"] + e["dur"]) for e in events if "frame" in e["name"])
    assert len(frames) == 30
    assert all(
        a[0] != b[0] or a[2] <= b[1] for a, b in itertools.pairwise(frames)
    )  # or Perfetto drops one
