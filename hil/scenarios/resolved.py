"""A scenario written out whole: every key has its value. Only a mesh or poses stay in a file."""

import dataclasses
import json
import re
from collections.abc import Iterator, Mapping
from datetime import date, time
from typing import Any

from hil.formats.files.signature import COMMENT
from hil.scenarios.file import VERSION
from hil.scenarios.scenario import ClosedLoopScenario, Scenario
from onboard.interface.schema import keys_of

WIDEST = 100  # a longer list has a line for each item
_HEADING = "name", "description"


def as_toml(scenario: Scenario | ClosedLoopScenario, **replaced: object) -> str:
    """The file that loads as this scenario, with any top-level keys `replaced`.

    TOML has no null, so a key that is not set is listed in a comment.
    """
    keys = keys_of(scenario) | replaced
    if view := keys.pop("view", None):  # a file has these beside the carrier's, whose own prevail
        keys = keys_of(view) | keys
    heading = {"version": VERSION} | {key: keys[key] for key in _HEADING}
    return COMMENT + "".join(f"{line}\n" for line in _lines(heading | keys, ""))


def _lines(keys: Mapping[str, Any], prefix: str) -> Iterator[str]:
    """A table's own values must come before the tables within it."""
    inner: list[tuple[str, str, object]] = []
    for key, value in keys.items():
        path = prefix + key
        if dataclasses.is_dataclass(value):
            inner.append((f"[{path}]", path, value))
        elif isinstance(value, tuple | list) and value and dataclasses.is_dataclass(value[0]):
            inner += [(f"[[{path}]]", path, each) for each in value]
        else:
            yield from _assignment(key, value)
    for header, path, table in inner:
        yield from ("", header)
        yield from _lines(keys_of(table), f"{path}.")


def _assignment(key: str, value: object) -> list[str]:
    if value is None:
        return [f"# {key} is not set"]
    line = f"{key} = {_inline(value)}"
    if len(line) > WIDEST and isinstance(value, tuple | list):
        return [f"{key} = [", *(f"    {_inline(each)}," for each in value), "]"]
    return [line]


def _inline(value: object) -> str:
    match value:
        case bool():
            return str(value).lower()
        case str():
            return _quoted(value)
        case date() | time():
            return value.isoformat().replace("+00:00", "Z")
        case tuple() | list():
            return f"[{', '.join(map(_inline, value))}]"
        case dict():
            pairs = (f"{_quoted(key)} = {_inline(each)}" for key, each in value.items())
            return f"{{{', '.join(pairs)}}}"
    return str(value)  # the fewest digits that give the same float


def _quoted(text: str) -> str:
    """Unusual spaces are escaped, since reading a file turns them into plain ones."""
    quoted = json.dumps(text, ensure_ascii=False)
    return re.sub(r"[^\S ]|\x7f", lambda found: f"\\u{ord(found[0]):04x}", quoted)
