"""Progress and notices, which go to standard error."""

import sys
from collections.abc import Generator, Iterable
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

T = TypeVar("T")


def notice(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def printable(text: str, most: int = 200) -> str:
    """Another program's words, made safe for one line of a terminal."""
    return "".join(each if each.isprintable() else " " for each in text[:most]).strip()


def progress(items: Iterable[T], label: str, total: int | None) -> Generator[T, None, None]:
    """Pass items through, with a bar if a person is watching."""
    console = Console(stderr=True, markup=False)
    if not console.is_terminal:
        yield from items
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
        yield from bar.track(items, total, description=label.replace("[", r"\["))
