"""The second promise: what users stored with a release opens whole in every later one."""

import dataclasses
import itertools
import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import hil
from groundsim.scenes.world import World
from hil.formats.attitude.program import load_program
from hil.formats.orbit.phobos import load_phobos_orbit
from hil.scenarios.file import load_scenario
from hil.sources.simulation import closed_loop
from onboard import InputError, __version__
from onboard.runtime.store import Store
from onboard.vision.estimators.estimator import Estimator
from tests.support.files import INLINE, columns, rows, summary_of
from tests.support.flight_software import QueuedRunner
from tests.support.flights import mission

FIRST = Path(__file__).parent / "0.1.0"
CONTENTS = json.loads((FIRST / "contents.json").read_text())
READERS = {
    "rendered/target.toml": hil.load_target,
    "rendered/camera.yaml": hil.load_camera,
    "coverage.json#2": hil.load_orbit,
    "qso.json": load_phobos_orbit,
    "state/orders.msgpack": lambda path: Store(path.parent).load(),
}
CAMPAIGNS = {
    "separation": {"runs": 2, "vary": ["duration_s=0.2,0.4", "budget.pose.1.range_m=[3,5]"]},
    "chibis-m": {"runs": 1, "vary": ["duration_s=0.2"]},
    **{name: {"runs": 1, "vary": ["duration_s=1"]} for name in ("strips", "phobos", "faults")},
}


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIRST, tmp_path / "files"))


def plain(value):
    def encoded(each):
        return dataclasses.asdict(each) if dataclasses.is_dataclass(each) else str(each)

    return json.loads(json.dumps(value, default=encoded))


def assert_holds(now, then, place="", within=1e-12):
    """Everything in `then` is in `now`, which may have more keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, f"{place}.{key}", within)
    elif isinstance(then, list):
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{place}.{index}", within)
    elif isinstance(then, float):
        assert now == pytest.approx(then, 1e-12, within), place
    else:
        assert now == then, place


@pytest.mark.parametrize("name", CONTENTS)
def test_a_file_gives_every_value_that_its_own_release_read(name):
    # A designed orbit is integrated as it is read, so its last digits depend on the processor, in
    # that release too. This is 0.1 mm of its altitude.
    within = 1e-7 if name.startswith("coverage") else 1e-12
    read = plain(READERS.get(name, load_scenario)(Path(name)))
    assert_holds(read, CONTENTS[name], within=within)


def test_a_program_gives_every_step_and_knot_in_it():
    program, epoch = load_program("program.toml")
    stored = tomllib.loads(Path("program.toml").read_text())
    assert epoch == stored["epoch"]
    assert_holds(plain(program), {key: stored[key] for key in ("step", "event")})


def test_a_saved_configuration_is_flown_after_a_restart():
    software = QueuedRunner(store=Store(Path("state")))
    software.runner.resume()
    steps = itertools.islice(closed_loop(World(mission("inspect"))), 8, 24)
    states = [software.ask(step.readings).state for step in steps]
    assert (states[0], states[-1]) == ("safe", "running")


def test_a_recording_replays_to_its_poses_and_commands():
    """Another processor may differ in the last bits, and the verdict must then say so."""
    summary = hil.replay("run/run.mcap", "again", loop=INLINE)
    same_bits = summary.output_sha256 == summary_of(Path("run"))["output_sha256"]
    assert (summary.frames, summary.tracked, summary.passed) == (15, 15, same_bits)
    for table, names in {"poses.csv": ("x_m", "z_m", "qw"), "commands.csv": ("qw", "qx")}.items():
        now, then = (columns(Path(folder, table), *names) for folder in ("again", "run"))
        np.testing.assert_allclose(now, then, atol=1e-6)


def test_a_replay_that_differs_names_both_releases(monkeypatch):
    take = Estimator.take
    monkeypatch.setattr(Estimator, "take", lambda self, pixels: take(self, pixels // 2))
    [failed] = [c for c in hil.replay("run/run.mcap", "again", loop=INLINE).checks if not c.passed]
    assert failed.name == "outputs_differing"
    assert f"recorded by peewit 0.1.0, and this is peewit {__version__}+" in failed.detail


def test_a_run_folder_is_compared_and_then_replaced_by_one_with_all_its_keys():
    before = summary_of(Path("run"))
    headers = {path.name: list(rows(path)[0]) for path in Path("run").glob("*.csv")}
    assert hil.compare("run", FIRST / "run").same_outputs
    hil.run("inspect", "run", duration_s=0.5, loop=INLINE)
    after = summary_of(Path("run"))
    assert after["software"] != before["software"]
    assert after.keys() >= before.keys()
    assert after["checks"][0].keys() >= before["checks"][0].keys()
    assert all(set(rows(Path("run", name))[0]) >= set(names) for name, names in headers.items())
    assert not hil.compare(FIRST / "run", "run").same_outputs


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_a_finished_campaign_gives_its_report_with_no_run_flown(name):
    folder = Path("campaigns", name)
    journal, before = (folder / "journal.jsonl").read_bytes(), summary_of(folder)
    hil.campaign(f"scenarios/{name}.toml", folder, **CAMPAIGNS[name])
    assert (folder / "journal.jsonl").read_bytes() == journal
    assert_holds(summary_of(folder), before)
    assert "Peewit 0.1.0" in (folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"runs": 3}, "by peewit 0.1.0, .* or --runs 2 for"), ({"seed": 5}, "another scenario, seed")],
)
def test_a_campaign_is_never_extended_with_runs_of_other_code(change, reason):
    folder = Path("campaigns/separation")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match=reason):
        hil.campaign("scenarios/separation.toml", folder, **CAMPAIGNS["separation"] | change)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
