"""The estimates of attitude and orbit, against the truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard.interface.control import StarFix
from tests.support.flights import (
    checks_of,
    coarse,
    commands_in,
    flown,
    program,
    with_readings,
)

TURN = program(("nadir", 3), ("slew", 35), ("nadir", 40, {"roll_deg": 30}), camera=(1, 40))


def test_the_estimate_beats_its_star_tracker_through_late_fixes_and_a_wild_one():
    wild = with_readings(
        lambda r: replace(r, star=StarFix(r.t_s, (1.0, 0, 0, 0))) if r.cycle == 200 else r
    )
    log, answers = flown(coarse(TURN, built={"star_delay_s": 1.0, "gyro_bias_deg_h": 10.0}), wild)
    estimates = Rotation.from_quat(
        [each.quaternion for each in commands_in(answers)[100:]], scalar_first=True
    )
    errors = estimates * Rotation.from_quat(log.flight["quaternion"][100:]).inv()
    assert np.degrees(errors.as_rotvec()).std(axis=0) * 3600 == pytest.approx([0, 0, 0], abs=8 / 2)


@pytest.mark.trial
def test_nadir_is_held_through_a_long_gap_between_gnss_fixes():
    exact = {"gnss_period_s": 1e4, "gnss_noise_m": 0.0, "gnss_noise_m_s": 0.0, "cycle_s": 1.0}
    log, _ = flown(
        coarse(program(("nadir", 1500), camera=(100, 1500)), built=exact | {"star_period_s": 1.0})
    )
    assert checks_of(log)["pointing_error_deg"].value < 0.02  # without J₂ it would be 0.1°
