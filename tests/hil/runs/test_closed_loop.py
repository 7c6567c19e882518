"""Closed-loop scenarios through the link."""

import re

import pytest

import hil
from onboard import InputError
from tests.support.files import INLINE, NO_DEADLINE_MS, PATIENT, columns, rows


def edited(name, folder, *changes):
    path = hil.new(name, folder)["scenario"]
    text = path.read_text()
    for pattern, new in changes:
        text, count = re.subn(pattern, new, text, count=1, flags=re.DOTALL)
        assert count
    path.write_text(text)
    return path


@pytest.mark.trial
def test_a_program_designed_by_the_command_is_flown_from_its_file(peewit, tmp_path):
    request = (
        "--altitude-km 668 --inclination-deg 98.07 --latitude-deg 45 --length-km 60 --fov-deg 4"
    )
    assert peewit("strips", *request.split(), "--out=plan").returncode == 0
    scenario = edited(
        "strips",
        tmp_path,
        ("seed = 1", 'program = "plan/program.toml"'),
        (r"\[strips\].*", "[budget]\npointing_deg = 0.01"),
    )
    summary = hil.run(scenario, tmp_path / "out", loop=PATIENT)
    assert summary.passed
    assert len(rows(tmp_path / "out/commands.csv")) == summary.frames
    on = columns(tmp_path / "out/commands.csv", "camera_on").sum() * 0.1
    assert on == pytest.approx(2 * 60 / 6.85, abs=0.3)
    assert "with and without compensation" in (tmp_path / "out/report.html").read_text()


def test_a_refused_program_ends_the_run_with_the_reason(tmp_path):
    hasty = edited(
        "smear", tmp_path, ("end_s = 47", "end_s = 25"), ("start_s = 47", "start_s = 25")
    )
    with pytest.raises(InputError, match=r"step 2 \(slew\) needs an acceleration of 1\.8"):
        hil.run(hasty, tmp_path / "out", loop=INLINE)


def test_frames_and_cycles_share_the_link_by_the_wall_clock(tmp_path):
    loop = hil.Loop(clock="realtime", deadline_ms=NO_DEADLINE_MS)
    summary = hil.run("inspect", tmp_path, duration_s=1.5, loop=loop)
    assert summary.tracked + summary.dropped == len(rows(tmp_path / "commands.csv")) == 15
    assert rows(tmp_path / "commands.csv")[-1]["state"] == "running"


def test_a_budget_that_cannot_be_measured_fails(tmp_path):
    summary = hil.run("smear", tmp_path, duration_s=1, loop=INLINE)
    unmeasured = {
        check.name for check in summary.checks if check.value is None and not check.passed
    }
    assert unmeasured == {"pointing_error_deg", "nadir_smear_px", "excess_smear_px"}
