"""The target's state as published from a turning carrier, against the truth."""

import numpy as np
import pytest

from hil.scenarios.file import load_scenario
from tests.support.flights import flown

GYRO_NOISE_RAD_S = np.radians(0.02 / 60) / np.sqrt(0.1)  # the default walk, over one cycle
CARRIERS = {
    "idle wheels": {"carrier.controller": False},
    "a whole cycle of delay": {"carrier.command_delay_s": 0.1},
    "poor gyros": {"carrier.gyro_walk_deg_rt_h": 0.2, "carrier.gyro_bias_deg_h": 10},
    "a 3U": {"carrier": load_scenario("cubesat").carrier},
}


def inspected(seed=1, duration_s=None, changes=None):
    return flown(load_scenario("inspect", seed, duration_s, changes))[0].history


def assert_consistent(history):
    """The normalised estimation error squared is near 1: neither too sure nor too cautious."""
    normalised = history.errors() / history["sigma"]
    nees = np.mean(normalised.reshape(-1, 4, 3) ** 2, axis=(0, 2))
    print(nees, np.abs(normalised).max(axis=0))
    assert np.all((nees > 0.3) & (nees < 1.5))
    assert np.mean(np.abs(normalised) > 3) < 0.01
    assert np.abs(normalised).max() < 6


def test_in_a_slew_the_velocity_is_as_good_as_the_gyros_and_its_sigma_says_so():
    history = inspected(duration_s=8)
    assert_consistent(history)
    settled = history["t_s"] > 1
    across = history.errors()[settled, 6:8] / history.true_range_m[settled, None]
    assert np.sqrt(np.mean(across**2)) < 1.3 * GYRO_NOISE_RAD_S


@pytest.mark.trial
@pytest.mark.parametrize("seed", range(1, 7))
def test_errors_agree_with_their_sigmas_throughout_an_inspection(seed):
    assert_consistent(inspected(seed))


@pytest.mark.trial
@pytest.mark.parametrize("name", CARRIERS)
def test_errors_agree_with_their_sigmas_on_other_carriers(name):
    assert_consistent(inspected(duration_s=30, changes=CARRIERS[name]))
