import csv
import json
import shutil

import numpy as np
import pytest

import hil
from hil.formats.results.poses import COLUMNS
from onboard import InputError
from tests.support.files import INLINE, rows


def retimed(folder, seed, factor=1.0):
    """Give a run times that are known: skewed and drifting, as a real machine's are."""
    table, rng = rows(folder / "frames.csv"), np.random.default_rng(seed)
    drift = np.exp(np.cumsum(rng.normal(0, 0.02, len(table))))
    for row, mood in zip(table, drift, strict=True):
        row |= {
            name: factor * 50 * mood * rng.lognormal(0, 0.3) for name in row if name[-3:] == "_us"
        }
    with (folder / "frames.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, table[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(table)
    return folder


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    def run(name, seed, **changes):
        folder, budget = tmp_path_factory.mktemp(name), {"budget": {"tracked_percent": 100}}
        hil.run(
            "separation", folder, seed=seed, duration_s=6, changes=budget | changes, loop=INLINE
        )
        return retimed(folder, seed)

    worse = {"sensor.read_variance": 150, "scene.dark_s": [[2, 2.1]]}
    return {
        "base": run("base", 1),
        "reseeded": run("reseeded", 2),
        "noisy": run("noisy", 1, **worse),
    }


def verdicts(changes):
    return {each.verdict for each in changes}


def test_the_same_outputs_with_other_times_are_no_change(runs, tmp_path):
    found = hil.compare(runs["base"], retimed(shutil.copytree(runs["base"], tmp_path / "b"), 9))
    assert (found.passed, found.same_outputs, found.first_difference) == (True, True, None)
    assert (verdicts(found.errors), verdicts(found.timing)) == ({"same"}, {"noise"})


def test_another_seed_changes_the_outputs_and_its_errors_are_noise(runs):
    found = hil.compare(runs["base"], runs["reseeded"])
    assert (found.passed, found.same_outputs, found.first_difference) == (True, False, 0)
    assert verdicts(found.errors) == {"noise"}
    assert 0 < found.greatest_differences["pose_position_mm"] < 1


def test_a_noisier_sensor_is_a_change_and_exit_status_1(runs, peewit):
    done = peewit("compare", runs["base"], runs["noisy"], "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, found["newly_failed"]) == (1, ["tracked_percent"])
    position, attitude = found["errors"]
    assert (position["verdict"], attitude["verdict"] != "noise") == ("worse", True)
    assert hil.compare(runs["noisy"], runs["base"]).errors[0].verdict == "better"


def test_a_module_that_is_slower_is_a_change(runs, tmp_path):
    found = hil.compare(runs["base"], retimed(shutil.copytree(runs["base"], tmp_path / "b"), 9, 4))
    assert (found.passed, verdicts(found.timing)) == (False, {"worse"})
    assert "latency_us" in str(found)


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("summary.json", "[]", "damaged"),
        ("frames.csv", "a;b", "header"),
        ("poses.csv", ",".join(COLUMNS) + "\nx", "line 2"),
    ],
)
def test_a_damaged_folder_is_named(name, text, reason, runs, tmp_path):
    (shutil.copytree(runs["base"], tmp_path / "b") / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}: .*{reason}"):
        hil.compare(runs["base"], tmp_path / "b")
