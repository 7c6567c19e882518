"""What is public, and so stays: the names, the commands, and a quick `--help`."""

import inspect
import subprocess
import sys
from importlib.resources import files

import pytest
from typer.main import get_command

import hil
import onboard
from hil.cli import app

COMMANDS = get_command(app).commands


def test_the_public_names_and_commands_are_these():
    assert " ".join(sorted(onboard.__all__)) == (
        "Box Camera Estimate Hint InputError Landmark LinkError Orbit PeewitError PoseSolver "
        "Region Target Tracker"
    )
    assert " ".join(sorted(hil.__all__)) == (
        "Agility CoverageRequest Elements Loop Optics StripsRequest Tracking campaign compare "
        "coverage headroom load_camera load_orbit load_target new pose qso render replay run "
        "smear strips track"
    )
    assert " ".join(sorted(COMMANDS)) == (
        "campaign compare coverage demo headroom keys new onboard pose qso render replay run "
        "smear strips track"
    )


@pytest.mark.parametrize("package", [hil, onboard])
def test_every_public_name_is_there_described_and_typed(package):
    assert all(inspect.getdoc(getattr(package, name)) for name in package.__all__)
    assert files(package).joinpath("py.typed").is_file()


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
