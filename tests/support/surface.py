"""The public surface as plain data, so that a release's can be kept and compared with today's."""

import dataclasses
import inspect
import itertools
import re
import subprocess
import sys
from typing import Literal, get_args, get_origin, get_type_hints

from typer.main import get_command

import hil
import onboard
from hil.cli import app
from hil.pytest_plugin import Bench
from onboard.interface.messages import Message

REQUIRED = "(required)"


def describe():
    public = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (onboard, hil)
        for name in package.__all__
    }
    members = {name: _members(each) for name, each in public.items() if inspect.isclass(each)}
    calls = {name: each for name, each in public.items() if not name.endswith("Error")}
    calls |= {"peewit_bench.run": Bench.run, "peewit_bench.replay": Bench.replay}
    for name, attributes in members.items():
        methods = {f"{name}.{each}": getattr(public[name], each, None) for each in attributes}
        calls |= {key: each for key, each in methods.items() if inspect.isfunction(each)}
    return {
        "names": sorted(public),
        "attributes": members,
        "parameters": {name: _parameters(call) for name, call in calls.items()},
        "commands": {name: _options(each) for name, each in get_command(app).commands.items()},
        "flight_program_options": _flight_program_options(),
        "message_fields": _fields(*get_args(Message)),
    }


def _members(kind):
    fields = (
        [each.name for each in dataclasses.fields(kind)]
        if hasattr(kind, "__dataclass_fields__")
        else []
    )
    return sorted({*fields, *(name for name in vars(kind) if not name.startswith("_"))})


def _parameters(call):
    """Each is its name, its default, and whether it can be given by position."""
    return [
        [
            each.name,
            REQUIRED if each.default is each.empty else repr(each.default),
            each.kind is each.POSITIONAL_OR_KEYWORD,
        ]
        for each in inspect.signature(call).parameters.values()
    ]


def _options(command):
    """Each spelling's default. An argument goes by its place."""
    options, places, hints = {}, itertools.count(1), get_type_hints(command.callback.__wrapped__)
    for each in command.params:
        is_argument = each.param_type_name == "argument"
        spellings = [f"argument {next(places)}"] if is_argument else each.opts + each.secondary_opts
        options |= dict.fromkeys(spellings, REQUIRED if each.required else str(each.default))
        for choice in _choices(hints[each.name]):
            options[f"{spellings[0]}={choice}"] = "(a choice)"
    return options


def _choices(hint):
    if get_origin(hint) is Literal:
        return get_args(hint)
    return [choice for inner in get_args(hint) for choice in _choices(inner)]


def _flight_program_options():
    usage = subprocess.check_output([sys.executable, "-m", "onboard", "--help"], text=True)
    return sorted(set(re.findall(r"--[a-z-]+", usage.partition("\n\n")[0])))


def _fields(*kinds):
    """By their paths on the wire, such as `Configure.camera.fx`: whether each must be sent."""
    found = {}

    def walk(path, hint):
        if dataclasses.is_dataclass(hint):
            for each in dataclasses.fields(hint):
                required = each.default is each.default_factory
                found[f"{path}.{each.name}"] = REQUIRED if required else "(optional)"
                walk(f"{path}.{each.name}", get_type_hints(hint)[each.name])
        elif get_origin(hint) is Literal:
            found.update({f"{path}={choice}": "(a choice)" for choice in get_args(hint)})
        else:
            for inner in get_args(hint):
                walk(path, inner)

    for kind in kinds:
        found[kind.__name__] = "(a message)"
        walk(kind.__name__, kind)
    return found
