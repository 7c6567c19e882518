"""Completing a scenario's `[carrier]` table with defaults that suit the craft it describes."""

from dataclasses import dataclass
from typing import Any

from groundsim.carrier.hardware import Carrier
from groundsim.carrier.scaling import scaled_defaults
from hil.scenarios.changes import changed
from onboard.interface.schema import build


@dataclass(frozen=True)
class _Described:
    """The table under its own key, so that an error in it names its whole place."""

    carrier: Carrier


def with_scaled_defaults(stated: Any) -> Any:
    """Every key that the table states is left as it is."""
    table = stated
    for key, value in scaled_defaults(build(_Described, {"carrier": stated}).carrier).items():
        if not _states(stated, key.split(".")):
            table = changed(table, key.split("."), value)
    return table


def _states(table: Any, path: list[str]) -> bool:
    """A table that is given as a dataclass states all of its keys."""
    return not isinstance(table, dict) or (path[0] in table and _states(table[path[0]], path[1:]))
