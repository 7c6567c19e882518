"""`peewit smear`, as typed."""

import json

import pytest


def test_the_command_prints_and_plots_the_papers_case(peewit, tmp_path):
    orbit = "--earth paper --altitude-km 300 --eccentricity 0.01 --inclination-deg 60"
    done = peewit("smear", *orbit.split(), "--focal-m=1.5", "--json", "--plot=field.png")
    assert json.loads(done.stdout)["vx_mm_s"] == pytest.approx(46.921, abs=1e-3)
    assert (tmp_path / "field.png").read_bytes().startswith(b"\x89PNG")
