"""Campaigns: the same wherever they are flown, and whatever interrupts them."""

import json
import os
import pickle
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import binomtest

import hil
from hil.campaigns.plan import CampaignPlan
from hil.campaigns.statistics import lower_bound_percent
from hil.scenarios.campaign import CampaignSettings, parse_variation
from hil.scenarios.file import ScenarioFile, bundled_names
from onboard import InputError
from tests.support.files import rows, summary_of
from tests.support.flight_software import children_of, wait_until

RUNS = 16
NAME = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    """A short `separation`, with a budget that some of its dispersed runs break."""
    path = hil.new("separation", tmp_path_factory.mktemp("short"))["scenario"]
    text = path.read_text().replace("duration_s = 30", f'duration_s = 0.5\nname = "{NAME}"')
    path.write_text(
        text.replace("[14, 15]", "[3, 5]").replace("position_mm = 2", "position_mm = 0.06")
    )
    return path


@pytest.fixture(scope="module")
def alone(scenario, tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    hil.campaign(scenario, folder, runs=RUNS, workers=1)
    return folder


def results(folder):
    return summary_of(folder) | {"date": None}, (folder / "runs.csv").read_text()


def finished(folder):
    path = folder / "journal.jsonl"
    lines = path.read_text().splitlines(keepends=True)[1:] if path.exists() else []
    return [json.loads(line)["run"] for line in lines if line.endswith("\n")]


def started(stack, *arguments, **options):
    process = stack.enter_context(
        subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options)
    )
    stack.callback(process.kill)
    return process


def test_the_folder_counts_the_failures_and_its_command_repeats_the_worst(alone, peewit, tmp_path):
    summary, table = summary_of(alone), rows(alone / "runs.csv")
    assert 0 < summary["passes"] == sum(row["passed"] == "1" for row in table) < RUNS == len(table)
    assert (summary["passed"], len({row["seed"] for row in table})) == (False, RUNS)
    worst = summary["worst"][0]
    assert worst["run"] == np.argmax([float(row["position_error_mm_at_3_to_5_m"]) for row in table])
    again = json.loads(peewit(*shlex.split(worst["command"])[1:], "--json").stdout)
    assert again["output_sha256"] == table[worst["run"]]["output_sha256"]
    for folder in (alone, tmp_path / f"run-{worst['run']}"):
        assert NAME not in (folder / "report.html").read_text()
        assert ElementTree.parse(folder / "junit.xml").find("testsuite").get("name") == NAME


@pytest.mark.trial
def test_two_processes_survive_a_killed_worker_and_resume_after_their_own_death(
    scenario, alone, tmp_path
):
    command = "hil", "campaign", scenario, f"--runs={RUNS}", "--workers=2", f"--out={tmp_path}"
    with ExitStack() as stack:
        campaign = started(stack, *command)
        wait_until(lambda: finished(tmp_path))
        workers = [
            pid
            for pid in children_of(campaign.pid)
            if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes()
        ]
        for pid in workers[:1]:
            os.kill(pid, signal.SIGKILL)
        wait_until(lambda: len(finished(tmp_path)) >= RUNS // 2)
    done = finished(tmp_path)
    with (tmp_path / "journal.jsonl").open("a") as journal:
        journal.write('{"run":15,"pas')  # as a power cut would leave it
    hil.campaign(scenario, tmp_path, runs=RUNS, workers=1)
    assert finished(tmp_path)[: len(done)] == done
    assert sorted(finished(tmp_path)) == list(range(RUNS))
    assert results(tmp_path) == results(alone)


@pytest.mark.trial
def test_a_dask_cluster_gives_the_same_results_though_a_worker_is_killed(scenario, alone, tmp_path):
    quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local, card = (
        ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"],
        tmp_path / "card",
    )
    with ExitStack() as stack:
        started(stack, "dask", "scheduler", *local, "--port=0", f"--scheduler-file={card}", **quiet)
        joining = "dask", "worker", *local, f"--scheduler-file={card}", "--nthreads=1", "--no-nanny"
        workers = [started(stack, *joining, **quiet) for _ in range(2)]
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        address, out = json.loads(card.read_text())["address"], tmp_path / "out"
        campaign = started(
            stack,
            "hil",
            "campaign",
            scenario,
            f"--runs={RUNS}",
            f"--scheduler={address}",
            f"--out={out}",
        )
        wait_until(lambda: len(finished(out)) >= 3)
        workers[0].kill()
        assert campaign.wait(300) == 1
    assert sorted(finished(out)) == list(range(RUNS))
    assert results(out) == results(alone)


def test_another_campaigns_folder_is_left_alone(scenario, alone):
    before = (alone / "journal.jsonl").read_bytes()
    with pytest.raises(InputError, match="another scenario, seed"):
        hil.campaign(scenario, alone, seed=5)
    assert (alone / "journal.jsonl").read_bytes() == before


@pytest.mark.trial
def test_a_sweep_meets_every_combination_with_the_same_seeds(scenario, tmp_path):
    vary = ["target.landmark.*.radius_m=0.01,0.02", "method=default,paper", 'description="=1+1"']
    summary = hil.campaign(scenario, tmp_path, runs=1, vary=vary, workers=1)
    table = rows(tmp_path / "runs.csv")
    assert [[*each.values.values()][:2] for each in summary.sweep] == [
        [radius, method] for radius in (0.01, 0.02) for method in ("default", "paper")
    ]
    assert (len({row["seed"] for row in table}), len({row["output_sha256"] for row in table})) == (
        1,
        4,
    )
    assert table[0]["description"] == " =1+1"


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_scenario_read_twice_or_sent_to_a_worker_is_the_same_campaign(name):
    file = ScenarioFile(name)
    first = CampaignPlan(file, file.load({}).campaign, None)
    again = CampaignPlan(
        pickle.loads(pickle.dumps(ScenarioFile(name))), replace(first.settings, runs=7), None
    )
    assert first.digest("any") == again.digest("any")


def test_a_file_given_as_a_change_is_found_from_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.tle").write_text("\n".join(tle := ScenarioFile("separation").load({}).orbit.tle))
    for key in ("orbit", "orbit.file"):
        assert ScenarioFile("smear").load({key: "mine.tle"}).orbit.tle == tle


def test_dispersions_have_the_spread_that_was_asked_for():
    vary = (
        "release.velocity_m_s=normal(0.01,0,0.05)",
        "sensor.hot_pixels=uniform(0,9)",
        "scene.glare_px=normal(1)",
    )
    plan = CampaignPlan(
        ScenarioFile("inspect"), CampaignSettings(2000, vary=tuple(map(parse_variation, vary))), 1
    )
    velocity, hot, glare = map(
        np.array, zip(*(plan.case(k).values.values() for k in range(2000)), strict=True)
    )
    assert velocity.mean(axis=0) == pytest.approx([0, 0.075, -0.13], abs=0.004)
    assert velocity.std(axis=0) == pytest.approx([0.01, 0, 0.05], rel=0.06, abs=1e-9)
    assert (set(hot.tolist()), glare.mean()) == (set(range(10)), pytest.approx(8, abs=0.1))


@pytest.mark.parametrize(
    ("vary", "reason"),
    [
        ("sensor.blurr_px=normal(0.1)", "did you mean 'blur_px'"),
        ("sensor.blur_px=0.8,99", "from 0.3 to 5"),
        ("release.position_m=normal(1,2)", "does not suit"),
        ("sensor.blur_px=normal(1,0.1)", "only a standard deviation"),
        ("sensor.blur_px=uniform(2,1)", "bounds are reversed"),
        ("scene.dark_s=[[0,a]]", "not valid TOML"),
        ("release.position_m.3=1,2", "from 0 to 2"),
        ("sensor.blur_px=gauss(1)", "unknown key 'gauss'"),
        ("method=default,mine", "'mine' is not known"),
        ("sensor.blur_px", "is not like"),
    ],
)
def test_a_variation_that_would_fail_every_run_is_refused_at_once(vary, reason, tmp_path):
    with pytest.raises(InputError, match=reason):
        hil.campaign("separation", tmp_path / "out", vary=[vary])
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("passes", "runs"), [(59, 59), (197, 200), (1, 9), (0, 4)])
def test_the_bound_on_the_pass_rate_is_clopper_and_pearsons(passes, runs):
    expected = binomtest(passes, runs, alternative="greater").proportion_ci(0.95).low
    assert lower_bound_percent(passes, runs) == pytest.approx(100 * expected)


def test_the_papers_method_is_swept_with_its_settings(tmp_path):
    """At 14.5 m it sees nothing at its default threshold, and everything at a low one."""
    methods = 'method="paper",{name="paper",threshold=0.1}'
    vary = [methods, "duration_s=0.2", "release.position_m.2=14.5"]
    summary = hil.campaign("error-by-range", tmp_path, runs=1, vary=vary, workers=1)
    assert [each.medians["tracked_percent"] for each in summary.sweep] == [0, 100]
    assert any("--method paper --threshold 0.1" in each.command for each in summary.worst)
