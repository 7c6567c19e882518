"""The pytest plugin, from a user's own folder."""

import json
import os
import subprocess
import sys

import pytest

from tests.support.examples import stand_in

USERS_TEST = """
import pytest

@pytest.mark.parametrize("deadline_ms", [60_000, 0.000001])
def test_my_camera(peewit_bench, deadline_ms):
    summary = peewit_bench.replay(
        "{video}", camera="{camera}", target="{target}", deadline_ms=deadline_ms
    )
    assert summary.tracked == 30
"""


def users_pytest(folder, tests, *options):
    (folder / "test_mine.py").write_text(tests)
    command = [sys.executable, "-m", "pytest", "--basetemp=runs", "-rA", *options]
    alone = {key: value for key, value in os.environ.items() if "XDIST" not in key}
    return subprocess.run(command, cwd=folder, env=alone, capture_output=True, text=True)


@pytest.mark.trial
def test_a_users_test_passes_fails_on_its_deadline_and_feeds_pytest_benchmark(clip, tmp_path):
    options = "--benchmark-json=times.json", "--benchmark-autosave", "--benchmark-only"
    done = users_pytest(tmp_path, USERS_TEST.format(**clip), *options, "--peewit-link=inline")
    assert "PASSED test_mine.py::test_my_camera[60000]" in done.stdout
    assert "deadline_misses is 30 against a limit of 0" in done.stdout
    assert done.returncode == 1

    timed = json.loads((tmp_path / "times.json").read_text())["benchmarks"][0]
    summary = json.loads(max(tmp_path.glob("runs/*60000*0/peewit/summary.json")).read_text())
    assert (timed["stats"]["rounds"], timed["extra_info"]["link"]) == (30, "inline")
    assert abs(timed["stats"]["max"] * 1e6 - summary["latency_us"]["max"]) < 0.2


@pytest.mark.trial
def test_an_option_gives_every_test_the_users_software(clip, tmp_path):
    option = f"--peewit-software={stand_in()}"
    done = users_pytest(tmp_path, USERS_TEST.format(**clip), option, "-k", "60000")
    assert "assert 0 == 30" in done.stdout
    assert "stand-in" in next(tmp_path.glob("runs/*0/peewit/summary.json")).read_text()
