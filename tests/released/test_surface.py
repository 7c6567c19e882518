"""The first promise: a program written against a release keeps working in every later one."""

import dataclasses
import inspect
import json
import pkgutil
from collections import defaultdict
from importlib.resources import files
from pathlib import Path

import pytest

import hil
import onboard
from hil.runs.headroom import Headroom
from hil.runs.track import TrackSummary
from hil.scenarios.file import load_scenario
from hil.sources.simulation import simulate
from hil.sources.source import setups_of
from onboard.interface.control import idle
from onboard.interface.messages import Hello
from onboard.interface.schema import plain
from onboard.interface.telemetry import Poll
from tests.support.flight_software import QueuedRunner
from tests.support.surface import REQUIRED, describe

FIRST = Path(__file__).parent / "0.1.0"
RELEASED = json.loads((FIRST / "surface.json").read_text())
ADDED_NAMES = ["hil.check", "hil.watch", "hil.error_budget", "hil.build", "onboard.RoughPose"]
ADDED_COMMANDS = ["check", "watch", "error-budget", "build"]
STRIP = "--altitude-km 668 --inclination-deg 98.07 --latitude-deg 45 --length-km 10 --fov-deg 4"


@pytest.fixture(scope="module")
def today():
    return describe()


def assert_extends(now, then):
    """Every entry is as it was or is no longer required, and none that is new is required."""
    relaxed = {name: now[name] for name in then.keys() & now if then[name] == REQUIRED}
    assert {name: now.get(name) for name in then} == then | relaxed
    assert [name for name in now.keys() - then.keys() if now[name] == REQUIRED] == []


def test_the_public_names_and_commands_are_the_released_ones(today):
    """One that is added must be added here too, since it can never be taken back."""
    assert set(today["names"]) == {*RELEASED["names"], *ADDED_NAMES}
    assert set(today["commands"]) == {*RELEASED["commands"], *ADDED_COMMANDS}


def test_every_class_keeps_its_attributes(today):
    for name, attributes in RELEASED["attributes"].items():
        assert set(today["attributes"][name]) >= set(attributes), name


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_a_call_keeps_its_parameters_with_their_defaults_and_places(name, today):
    now, then = today["parameters"][name], RELEASED["parameters"][name]
    assert_extends(*({key: default for key, default, _ in each} for each in (now, then)))
    places_now, places_then = ([key for key, _, placed in each if placed] for each in (now, then))
    assert places_now[: len(places_then)] == places_then


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_command_keeps_its_options_with_their_defaults_and_choices(name, today):
    assert_extends(today["commands"][name], RELEASED["commands"][name])


def test_the_flight_program_keeps_its_options(today):
    assert set(today["flight_program_options"]) >= set(RELEASED["flight_program_options"])


def test_a_message_keeps_its_fields_and_needs_no_more(today):
    then = RELEASED["message_fields"]
    in_old_parts = {
        path: need
        for path, need in today["message_fields"].items()
        if path in then or path.rpartition(".")[0] in then
    }
    assert_extends(in_old_parts, then)


@pytest.mark.parametrize("name", ["Hello", "Pose", "Commands", "Timing", "Health"])
def test_the_flight_software_still_sends_every_field_that_it_had_to(name, sent):
    fields = {path.split(".")[1] for path in RELEASED["message_fields"] if is_required(name, path)}
    assert fields
    assert all(fields <= plain(each).keys() for each in sent[name])


def is_required(name, path):
    return path.rpartition(".")[0] == name and RELEASED["message_fields"][path] == REQUIRED


@pytest.fixture(scope="module")
def sent():
    software, by_type = QueuedRunner(), defaultdict(list, Commands=[idle(0, 0.0, 4)])
    source = simulate(load_scenario("inspect"))
    for message in (Hello("test"), Poll(), *setups_of(source)):
        software.post(message)
    for transaction in next(source.steps()).transactions:
        software.post(transaction.data, transaction.pixels)
    for answer in software.answers():
        by_type[type(answer).__name__].append(answer)
    return dict(by_type)


def test_a_result_keeps_its_keys(peewit):
    commands = {
        "compare": [FIRST / "run", FIRST / "run"],
        "smear": ["--altitude-km=500", "--focal-m=1.5"],
        "strips": [*STRIP.split(), "--count=1"],
    }
    keys = {
        name: json.loads(peewit(name, *each, "--json").stdout) for name, each in commands.items()
    }
    for name, kind in {"headroom": Headroom, "track": TrackSummary}.items():
        keys[name] = [field.name for field in dataclasses.fields(kind)]
    for name, released in RELEASED["result_keys"].items():
        assert set(keys[name]) >= set(released), name


@pytest.mark.parametrize("package", [hil, onboard])
def test_every_public_name_is_there_described_and_typed(package):
    assert all(inspect.getdoc(getattr(package, name)) for name in package.__all__)
    assert files(package).joinpath("py.typed").is_file()


@pytest.mark.parametrize("package", [hil, onboard])
def test_no_module_hides_a_public_name(package):
    """Importing `hil.run.x` would make `hil.run` a module, where users have a function."""
    assert {each.name for each in pkgutil.iter_modules(package.__path__)}.isdisjoint(
        package.__all__
    )
