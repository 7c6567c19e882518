"""`peewit strips`, as typed."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from hil.cli import app
from onboard.interface.errors import InputError
from tests.support.files import CHECKOUT

CIRCLE = "--altitude-km 668 --inclination-deg 98.07"
PLACE = "--latitude-deg 45 --offset-km 50 --fov-deg 4"
USUAL = f"{CIRCLE} {PLACE} --length-km 150"
STATION = (
    "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927\n"
    "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537\n"
)


def typed(options, *more):
    arguments = ["strips", *options.split(), *map(str, more)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def test_the_papers_method_prints_its_closed_form_angles_as_json(tmp_path):
    answer = json.loads(typed(f"{USUAL} --method paper --json --plot", tmp_path / "a.png"))
    angles = [[each[f"{k}_deg"] for k in ("pitch", "roll", "yaw")] for each in answer["strips"]]
    assert angles[0] == pytest.approx([-12.860, 4.279, -2.681], abs=5e-4)
    assert angles[1] == pytest.approx([12.860, 0.279, -2.681], abs=5e-4)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_tle_gives_the_first_pass_after_the_time_asked(tmp_path):
    (path := tmp_path / "station.tle").write_text(STATION)
    options = f"{PLACE} --length-km 100 --time 2008-09-21T03:00+03:00 --json --orbit"
    answer = json.loads(typed(options, path))
    assert answer["epoch"] == "2008-09-21T00:00:00+00:00"
    assert 0 < answer["strips"][0]["start_s"] < 86400 / 15.72
    assert answer["overlaps_percent"] == pytest.approx([5.0], abs=0.01)


@pytest.mark.trial
def test_the_agility_needed_for_the_longest_strips_is_the_crafts_own():
    options = f"{CIRCLE} {PLACE} --max-off-nadir-deg 30 --json"
    length_km = json.loads(typed(f"{options} --solve length"))["request"]["length_km"]
    needed = json.loads(typed(f"{options} --solve agility --length-km {length_km}"))["agility"]
    assert needed["max_rate_deg_s"] == pytest.approx(2.0, rel=0.02)
    assert typed(f"{USUAL} --max-off-nadir-deg 30 --solve count").startswith("3 × 150 km")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (f"{PLACE} --length-km 150", "either --orbit, or both"),
        (f"{CIRCLE} {PLACE}", "either --length-km or --solve length"),
        (f"{USUAL} --count 0", "count must be from 1"),
        (f"{USUAL} --max-rate-deg-s nan", "max_rate_deg_s: expected a finite number"),
        (f"{USUAL} --inertia-kg-m2 1 0 1", "inertia must be positive"),
        (f"{USUAL} --time noon", "not a time"),
        (f"{USUAL} --plot plan.doc", "must end in"),
        (f"{USUAL} --method paper --overlap-percent 5", "takes no --overlap-percent"),
        (f"{USUAL} --altitude-km 35786", "under 13 h"),
    ],
)
def test_a_bad_request_says_what_to_change(options, reason):
    with pytest.raises(InputError, match=reason):
        typed(options)


def test_an_impossible_request_exits_2_with_one_line_and_no_files(tmp_path):
    options = f"{USUAL} --method paper --latitude-deg 85 --json --out".split()
    command = [sys.executable, "-m", "hil", "strips", *options, tmp_path / "plan"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=CHECKOUT)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "latitude_deg = 81.93" in done.stderr
    assert not (tmp_path / "plan").exists()
