"""The resolved scenario, and the command that repeats a run from it."""

import math
import shlex
import shutil
import tomllib
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import hil
from hil.cli.commands import app
from hil.formats.files.signature import is_signed
from hil.scenarios.file import bundled_names, load_scenario
from hil.scenarios.resolved import as_toml
from onboard import InputError
from tests.support.files import CHECKOUT, INLINE, NO_DEADLINE_MS, summary_of
from tests.support.reports import text_of

RELEASED = CHECKOUT / "tests/released/0.1.0"
NAME = "resolved-scenario.toml"
OEM = """CCSDS_OEM_VERS = 2.0
CREATION_DATE = 2025-01-01T00:00:00
ORIGINATOR = TEST
META_START
OBJECT_NAME = CARRIER
OBJECT_ID = 2025-001A
CENTER_NAME = EARTH
REF_FRAME = EME2000
TIME_SYSTEM = UTC
START_TIME = 2025-01-01T00:00:00.123
STOP_TIME = 2025-01-01T00:00:00.123
META_STOP
2025-01-01T00:00:00.123 6878.1 12.3 -4.5 0.01 4.7 5.97
"""


def reloaded(scenario, folder):
    (folder / NAME).write_text(as_toml(scenario), encoding="utf-8")
    assert is_signed(folder / NAME)
    return load_scenario(folder / NAME)


@pytest.mark.parametrize("name", bundled_names())
def test_every_bundled_scenario_comes_back_equal(name, tmp_path):
    scenario = load_scenario(name)
    assert reloaded(scenario, tmp_path) == scenario


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("separation", {"orbit": "orbit.oem"}),
        ("separation", {"orbit": f"{RELEASED}/coverage.json#2"}),
        ("separation", {"orbit.start": "2012-01-25T05:28:30.25+03:00"}),
        ("separation", {"camera": f"{RELEASED}/rendered/camera.yaml", "seed": 2**40}),
        ("separation", {"camera": {"fov_deg": 61.3, "width": 320, "height": 200}}),
        ("separation", {"description": 'a "b"\\\n[Table]\n\t\x7f\xa0°😀', "budget.lock_s": 1e-9}),
        ("separation", {"campaign.vary": [{"key": "k", "values": [math.inf, [1], {"a b": True}]}]}),
        ("inspect", {"seed": 9, "duration_s": 3, "scene.dark_s": [[1, 2]]}),
        ("inspect", {"fault": [{"kind": "wheel", "start_s": 1}]}),  # which lasts for ever
        ("strips", {"strips": None, "program": f"{RELEASED}/program.toml"}),
    ],
)
def test_changes_and_named_files_come_back_equal(name, changes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "orbit.oem").write_text(OEM)
    scenario = load_scenario(name, changes=changes)
    (tmp_path / "orbit.oem").unlink()
    assert reloaded(scenario, tmp_path) == scenario


def test_defaults_are_written_and_keys_without_a_value_are_listed():
    scenario = load_scenario("separation")
    text = as_toml(scenario)
    stated = {key for key, value in vars(scenario.scene).items() if value is not None}
    assert set(tomllib.loads(text)["scene"]) == stated
    assert "# h264_crf is not set" in text


def repeated(folder, elsewhere, monkeypatch):
    """Runs the page's command with nothing but the resolved scenario, and gives the command."""
    command = text_of((folder / "report.html").read_text(), "repeat")
    elsewhere.mkdir()
    shutil.copy(folder / NAME, elsewhere)
    monkeypatch.chdir(elsewhere)
    CliRunner().invoke(app, shlex.split(command)[1:], catch_exceptions=False)
    assert summary_of(elsewhere / "repeat")["output_sha256"] == summary_of(folder)["output_sha256"]
    assert load_scenario(elsewhere / "repeat" / NAME) == load_scenario(folder / NAME)
    return command


@pytest.mark.parametrize("name", ["separation", pytest.param("inspect", marks=pytest.mark.trial)])
def test_the_command_repeats_a_changed_run_with_the_same_hash(name, tmp_path, monkeypatch):
    out, changes = tmp_path / "first", {"sensor.blur_px": 1.1}
    hil.run(name, out, seed=7, duration_s=0.3, changes=changes, loop=INLINE)
    command = repeated(out, tmp_path / "elsewhere", monkeypatch)
    assert command == f"peewit run {NAME} --link=inline --out=repeat"
    text = (out / NAME).read_text()
    assert tomllib.loads(text)["budget"]["deadline_ms"] == NO_DEADLINE_MS
    assert text_of((out / "report.html").read_text(), "resolved") == " ".join(text.split())


@pytest.mark.trial
def test_the_command_has_the_tracking_options(tmp_path, monkeypatch):
    hints = "long+x=540,240", "long-x=99,240", "long+y=320,403", "long-y=343,95"
    tracking = hil.Tracking("paper", 0.4, 12.0, hints, ["0,0,20,30"], start_s=0.05, end_s=0.2)
    tracking = replace(tracking, readout_ms=-5.0, landmark_sigma_mm=0.5, sun=(0, 1, 0))
    hil.run("separation", tmp_path / "first", duration_s=1, tracking=tracking, loop=INLINE)
    command = repeated(tmp_path / "first", tmp_path / "elsewhere", monkeypatch)
    assert command.startswith("peewit replay ")
    assert "--mask=0,0,20,30 --method=paper --threshold=0.4 --epsilon-px=12.0" in command
    assert "--hint=long+x=540.0,240.0@2" in command
    assert "--readout-ms=-5.0 --landmark-sigma-mm=0.5 --sun=0.0,1.0,0.0" in command


def test_running_it_into_its_own_folder_is_refused_and_keeps_it(tmp_path):
    (tmp_path / NAME).write_text(text := as_toml(load_scenario("separation")))
    for call in (hil.run, hil.replay):
        with pytest.raises(InputError, match="it is an input; write somewhere else"):
            call(tmp_path / NAME, tmp_path)
    assert (tmp_path / NAME).read_text() == text
