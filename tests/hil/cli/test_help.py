"""`--help` is quick, and shows how each command is used."""

import subprocess
import sys

import pytest
from typer.main import get_command

from hil.cli import app

COMMANDS = get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_has_an_example(name):
    assert f"peewit {name}" in COMMANDS[name].epilog


@pytest.mark.parametrize("arguments", [["-m", "hil", "--help"], ["-c", "import hil.pytest_plugin"]])
def test_help_and_the_pytest_plugin_load_no_slow_library(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert (done.returncode, "hil" in loaded) == (0, True)
    assert not loaded & {"numba", "scipy", "matplotlib", "cv2", "av"}
