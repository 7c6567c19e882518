"""A board that is slower than this computer."""

import pytest

import hil
from onboard.vision.estimators.estimator import Estimator
from tests.support.files import columns
from tests.support.flight_software import Clocks


@pytest.mark.trial
def test_a_slower_boards_commands_reach_the_actuators_late(monkeypatch, tmp_path):
    def flown(slowdown):  # 30 µs a cycle, against a command delay of 4 ms and a cycle of 20
        Clocks(monkeypatch, (Estimator, "take"))
        loop = hil.Loop("inline", slowdown=slowdown)
        summary = hil.run("smear", tmp_path, duration_s=7, loop=loop)
        smear = next(check for check in summary.checks if check.name == "nadir_smear_px")
        return summary.output_sha256, summary.deadline_misses, smear.passed

    prompt, within_the_delay, beyond_it, overloaded = map(flown, (1, 30, 450, 1000))
    assert within_the_delay == prompt == (prompt[0], 0, True)
    assert beyond_it[0] != prompt[0]
    assert (beyond_it[1], overloaded[1:]) == (0, (350, False))


def test_a_slower_board_passes_over_the_frames_that_it_has_no_time_for(monkeypatch, tmp_path):
    Clocks(monkeypatch, (Estimator, "take"))
    hil.run("separation", tmp_path, duration_s=2, loop=hil.Loop("inline", slowdown=3000))
    busy_us = sum(each for (each,) in columns(tmp_path / "frames.csv", "processing_us") if each > 0)
    assert 2e6 <= busy_us < 2.3e6
