"""What becomes of a carrier's scaled defaults in a campaign."""

import shlex
from dataclasses import replace

import pytest

from hil.campaigns.plan import CampaignPlan
from hil.scenarios.campaign import CampaignSettings, parse_variation
from hil.scenarios.changes import parse_settings
from hil.scenarios.file import ScenarioFile, load_scenario, scenario_path

INERTIA = "carrier.inertia_kg_m2=normal(0.001)"
TORQUE = "carrier.wheels.max_torque_n_m"


def plan_of(*vary, scenario="cubesat"):
    settings = CampaignSettings(runs=2, vary=tuple(map(parse_variation, vary)))
    return CampaignPlan(ScenarioFile(scenario), settings, None)


def test_dispersing_the_inertia_and_the_wheels_changes_nothing_else():
    plan = plan_of(INERTIA, f"{TORQUE}=uniform(0.0005,0.0009)")
    nominal, flown = plan.nominal.carrier, plan.case(1).scenario().carrier
    assert flown.inertia_kg_m2 != nominal.inertia_kg_m2
    assert flown.wheels != nominal.wheels
    assert replace(flown, inertia_kg_m2=nominal.inertia_kg_m2, wheels=nominal.wheels) == nominal


def test_a_flaw_is_dispersed_about_its_scaled_default():
    case = plan_of("carrier.disturbance_n_m=normal(1e-8)", INERTIA).case(0)
    drawn = case.values["carrier.disturbance_n_m"]
    assert case.scenario().carrier.disturbance_n_m == drawn == pytest.approx(1e-6, rel=0.05)


def test_each_craft_of_a_sweep_has_its_own_defaults():
    plan = plan_of(f"{TORQUE}=0.001,0.004", INERTIA)
    assert [plan.case(run).scenario().carrier.dry_friction_n_m for run in (0, 1)] == [5e-6, 2e-5]


def test_the_command_that_repeats_a_run_gives_the_same_craft():
    plan = plan_of(INERTIA)
    words = shlex.split(plan.command(1))
    settings = [words[k + 1] for k, word in enumerate(words) if word == "--set"]
    repeated = load_scenario("cubesat", changes=parse_settings(settings))
    assert repeated.carrier == plan.case(1).scenario().carrier


def test_a_stated_key_makes_another_campaign_even_at_the_unscaled_value(tmp_path):
    text, digests = scenario_path("cubesat").read_text(), set()
    for stated in ("", "disturbance_n_m = 5e-5\n"):
        (tmp_path / "mine.toml").write_text(text.replace("cycle_s", stated + "cycle_s"))
        digests.add(plan_of(scenario=tmp_path / "mine.toml").digest("peewit 0.2.0"))
    assert len(digests) == 2


def test_the_first_releases_journal_of_a_small_craft_is_recognised():
    written = "e0fa64ac950e8e6d8139d7b5a4f062460abe643b8714880db5c7ef90c2a669bd"
    assert plan_of(INERTIA).digest("peewit 0.1.0") == written
