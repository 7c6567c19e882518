"""Changing one value of a scenario, by a key such as `release.velocity_m_s.2`."""

import dataclasses
import tomllib
from collections.abc import Iterable, Sequence
from typing import Any

from onboard.interface.errors import InputError, require
from onboard.interface.schema import keys_of, shown, suggestion

EVERY = "*"  # in place of an index


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Each is KEY=VALUE."""
    return {key: parse_value(text) for key, text in map(split_setting, settings)}


def split_setting(setting: str) -> tuple[str, str]:
    key, equals, text = setting.partition("=")
    require(equals and key.strip(), f"{shown(setting)} is not like sensor.blur_px=1.2")
    return key.strip().lower(), text.strip()


def parse_value(text: str) -> Any:
    """As TOML writes it; or else it is plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        listed = text.startswith(("[", "{"))
        require(
            not listed, f'{shown(text)} is not valid TOML; put words in quotes, as in kind="cut"'
        )
        return text


def changed(tree: Any, path: Sequence[str], value: Any) -> Any:
    """A copy with one value replaced. Tables on the way are made if they are missing.

    A key that is given None goes back to its default.
    """
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(tree, list | tuple):
        places = _places(step, len(tree))
        return [changed(each, rest, value) if k in places else each for k, each in enumerate(tree)]
    require(
        not step.isdecimal() and step != EVERY,
        f"the file has no list to take {step!r} from; give the whole value",
    )
    table = _as_table(tree, step)
    table = table | {step: changed(table.get(step), rest, value)}
    return {key: each for key, each in table.items() if each is not None}


def value_at(scenario: Any, path: Sequence[str]) -> Any:
    """What a scenario has there, be it from its file or by default."""
    node = scenario
    for step in path:
        if isinstance(node, tuple):
            require(step != EVERY, f"{EVERY} is for a value that replaces, not for one that adds")
            node = node[_places(step, len(node))[0]]
            continue
        table = _as_table(node, step)
        if step not in table and table.get("view"):  # a carrier's tracking camera and its scene
            table = _as_table(table["view"], step) | table
        if step not in table:
            raise InputError(f"there is no value at {step!r}; {suggestion(step, table)}")
        node = table[step]
    return node


def _as_table(node: Any, step: str) -> dict[str, Any]:
    if dataclasses.is_dataclass(node):
        return {name: value for name, value in keys_of(node).items() if value is not None}
    require(node is None or isinstance(node, dict), f"{shown(node)} has no part called {step!r}")
    return node or {}


def _places(step: str, length: int) -> range:
    if step == EVERY:
        return range(length)
    require(
        step.isdecimal() and int(step) < length,
        f"expected {EVERY} or a place in a list, from 0 to {length - 1}, not {step!r}",
    )
    return range(int(step), int(step) + 1)
