"""Keeping the defaults of the nominal craft in runs that disperse its inertia or its wheels.

A sweep compares different craft, so each has its own defaults. A dispersion is uncertainty about
one craft, and must change nothing but the key that it names.
"""

from collections.abc import Collection, Mapping
from typing import Any

from groundsim.carrier.scaling import SCALED_KEYS
from hil.scenarios.changes import value_at
from hil.scenarios.file import ScenarioFile
from onboard.interface.errors import InputError

_SIZING_KEYS = ("carrier.inertia_kg_m2", "carrier.wheels")


def held_defaults(
    file: ScenarioFile, changes: Mapping[str, Any], dispersed: Collection[str]
) -> dict[str, float]:
    """The further changes that a run needs. `dispersed` are those of its `changes` drawn by lot."""
    if not any(key.startswith(_SIZING_KEYS) for key in dispersed):
        return {}
    try:
        nominal = file.load({key: each for key, each in changes.items() if key not in dispersed})
    except InputError:  # swept values that do not go together, which the run itself will report
        return {}
    keys = (f"carrier.{key}" for key in SCALED_KEYS)
    return {key: value_at(nominal, key.split(".")) for key in keys if key not in changes}
