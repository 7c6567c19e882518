"""The defaults that a scenario's carrier takes from its inertia and wheels, and its refusals."""

import pytest

from groundsim.carrier.hardware import Carrier
from groundsim.carrier.rigid_body import stiction_n_m_s
from hil.scenarios.file import load_scenario
from hil.sources.simulation import simulate
from onboard import InputError
from onboard.interface.program import Agility

REFUSED = {
    "friction of 0.001 N m takes all its torque of 0.001 N m": {"dry_friction_n_m": 0.001},
    "disturbance of 0.002 N m is beyond the 0.001 N m": {"disturbance_n_m": 0.002},
    "would turn 0.007 kg m² by about 11° in the 2.7 s that a cycle of 1 s takes": {
        "cycle_s": 1,
        "wheels.max_torque_n_m": 0.2,
    },
    "wheels of 1000 N m s are too large for 0.007 kg m²": {"wheels.max_momentum_n_m_s": 1000},
}


def cubesat(keys):
    return load_scenario("cubesat", changes={f"carrier.{key}": keys[key] for key in keys})


def test_the_default_craft_has_exactly_the_released_values():
    carrier = load_scenario("smear", changes={"carrier": {}}).carrier
    assert carrier == Carrier()
    assert carrier.agility == Agility(2.0, 0.2, 1.0)
    assert (carrier.dry_friction_n_m, carrier.viscous_friction_per_s) == (5e-4, 1e-3)
    assert carrier.disturbance_n_m == 5e-5
    assert (stiction_n_m_s(carrier), carrier.tachometer_noise_n_m_s) == (1e-3, 1e-4)


def test_a_3u_has_a_3us_friction_disturbance_and_agility():
    carrier = cubesat({}).carrier
    assert (carrier.dry_friction_n_m, carrier.disturbance_n_m) == (5e-6, 1e-6)
    assert carrier.agility == Agility(5.0, 0.819, 0.0075)  # half of 1 mN m on 0.035 kg m²


def test_the_defaults_follow_the_principal_moments_of_an_inertia_matrix():
    turned = [[0.021, 0, 0.014], [0, 0.035, 0], [0.014, 0, 0.021]]  # by 45° about y
    assert cubesat({"inertia_kg_m2": turned}).carrier.agility == cubesat({}).carrier.agility


def test_a_stated_key_is_used_as_stated_beside_scaled_ones():
    stated = {"disturbance_n_m": 5e-5, "dry_friction_n_m": 0, "agility.max_accel_deg_s2": 0.2}
    carrier = cubesat(stated).carrier
    assert (carrier.disturbance_n_m, carrier.dry_friction_n_m) == (5e-5, 0)
    assert carrier.agility == Agility(5.0, 0.2, 0.0075)


def test_a_carrier_or_an_agility_given_as_an_object_is_used_whole():
    small = Carrier(inertia_kg_m2=(1.0, 1.0, 1.0))
    assert load_scenario("cubesat", changes={"carrier": small}).carrier == small
    assert cubesat({"agility": Agility()}).carrier.agility == Agility()


def test_a_bad_value_is_named_by_its_whole_key():
    with pytest.raises(InputError, match=r"^cubesat: carrier\.wheels\.lag_s: expected a finite"):
        cubesat({"wheels.lag_s": "slow"})


@pytest.mark.parametrize("reason", REFUSED)
def test_a_craft_that_cannot_be_held_is_refused_unless_its_controller_is_off(reason):
    with pytest.raises(InputError, match=reason):
        simulate(cubesat(REFUSED[reason]))
    simulate(cubesat(REFUSED[reason] | {"controller": False}))
