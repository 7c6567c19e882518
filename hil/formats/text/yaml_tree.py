"""YAML as plain tables, lists and text, at a bounded cost.

It is built from the parser's events. PyYAML's own loaders would stop at a tag such as OpenCV's
`!!opencv-matrix`, keep the last of two equal keys, and overflow the stack on deep nesting.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from hil.formats.files import limits
from onboard.interface.errors import require

_PARSER = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader


def parse_yaml(text: str) -> Any:
    """The first document that holds anything."""
    text = re.sub(r"(?m)^%YAML.*", "", text)  # OpenCV's `%YAML:1.0` is not YAML
    tree = _Tree(yaml.parse(text.expandtabs(4), _PARSER))
    for event in tree.events:
        if isinstance(event, yaml.NodeEvent) and (document := tree.node(event, 0)):
            return document
    return None


def unique(pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        require(isinstance(key, str), "a key must be a name, not a list or a table")
        if table.setdefault(key, value) is not value:
            require(table[key] == value, f"the key {key!r:.40} is there twice; remove one")
    return table


class _Tree:
    def __init__(self, events: Iterator[yaml.Event]) -> None:
        self.events = events
        self._anchors: dict[str | None, tuple[Any, int]] = {}  # each with its count of values
        self._values = 0

    def node(self, event: yaml.NodeEvent, depth: int) -> Any:
        limits.check_depth(depth)
        if isinstance(event, yaml.AliasEvent):
            require(event.anchor in self._anchors, f"the alias *{event.anchor} stands for nothing")
            value, count = self._anchors[event.anchor]
            self._spend(count)
            return value
        before = self._values
        self._spend(1)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._children(depth)
        else:
            items = self._children(depth)
            value = unique(list(zip(items[::2], items[1::2], strict=True)))
            if isinstance(value.get("<<"), dict):
                value = value.pop("<<") | value
        self._anchors[event.anchor] = value, self._values - before
        return value

    def _children(self, depth: int) -> list[Any]:
        children = []
        while isinstance(event := next(self.events), yaml.NodeEvent):
            children.append(self.node(event, depth + 1))
        return children

    def _spend(self, count: int) -> None:
        self._values += count
        require(self._values <= limits.VALUES, limits.TOO_MANY)
