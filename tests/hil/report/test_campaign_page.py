"""A campaign's figures stand beside their limits."""

import shutil
from datetime import datetime, timedelta

import pytest

import hil
from hil.campaigns.plan import CampaignPlan
from hil.campaigns.statistics import Statistics
from hil.campaigns.worker import Outcome
from hil.scenarios.campaign import CampaignSettings
from hil.scenarios.file import ScenarioFile
from tests.support.files import CHECKOUT, summary_of

RELEASED = CHECKOUT / "tests/released/0.1.0"


def limits_of(summary, name):
    return [summary["figures"][name][key] for key in ("direction", "limit", "loosest_limit")]


def test_a_limit_that_varies_is_given_from_the_strictest_to_the_loosest():
    statistics = Statistics(CampaignPlan(ScenarioFile("separation"), CampaignSettings(3), None))
    for run, limit in enumerate([2, 1, 3]):
        limits = {"upper": (limit, "at most"), "lower": (limit, "at least")}
        figures = dict.fromkeys(("upper", "lower", "free"), 1.5)
        statistics.add(Outcome(run, True, figures=figures, limits=limits))
    summary = vars(statistics.summary("peewit", None))
    assert limits_of(summary, "upper") == ["at most", 1, 3]
    assert limits_of(summary, "lower") == ["at least", 3, 1]
    assert limits_of(summary, "free") == [None] * 3


@pytest.mark.trial
def test_each_check_has_its_limit_and_the_resolved_scenario_repeats_the_campaign(tmp_path):
    first, vary = tmp_path / "first", ["duration_s=0.1", "budget.tracked_percent=90,99"]
    hil.campaign("separation", first, runs=1, vary=vary, seed=5, workers=1)
    summary, page = summary_of(first), (first / "report.html").read_text()
    assert limits_of(summary, "position_error_mm_at_3_to_4_m") == ["at most", 0.5, 0.5]
    assert limits_of(summary, "tracked_percent") == ["at least", 99, 90]
    assert limits_of(summary, "lock_length_s") == [None] * 3
    assert datetime.fromisoformat(summary["date"]).utcoffset() == timedelta(0)
    for words in (
        ">at most 0.5<",
        ">at least 99, varied to 90<",
        summary["date"],
        "[[campaign.vary]]",
    ):
        assert words in page
    again = hil.campaign(first / "resolved-scenario.toml", tmp_path / "again", workers=1)
    assert again.output_sha256 == summary["output_sha256"]


@pytest.mark.trial
def test_an_old_journal_has_dashes_for_limits(tmp_path):
    folder = shutil.copytree(RELEASED / "campaigns/chibis-m", tmp_path / "old")
    hil.campaign(RELEASED / "scenarios/chibis-m.toml", folder, runs=1, vary=["duration_s=0.2"])
    summary = summary_of(folder)
    assert limits_of(summary, "tracked_percent") == [None] * 3
    page = (folder / "report.html").read_text()
    assert page.count(">—</td></tr>") >= len(summary["figures"])
