"""Keeps a slip of the hand from costing the user an input."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from onboard.link.errors import require

Paths = Sequence[str | PathLike[str] | None]


def keep_apart(inputs: Paths, outputs: Paths) -> None:
    read = {Path(path).resolve() for path in inputs if path}
    for path in filter(None, outputs):
        require(Path(path).resolve() not in read, f"{path}: it is an input; write somewhere else")
