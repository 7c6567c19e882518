"""Progress and notices, which go to standard error."""

import sys
from collections.abc import Generator, Iterable
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

T = TypeVar("T")


def notice(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def progress(
    items: Iterable[T], label: str, total: int | None, logged: bool = False
) -> Generator[T, None, None]:
    """Pass items through, with a bar if a person is watching; or else, if `logged`, a few lines."""
    console = Console(stderr=True, markup=False)
    if not console.is_terminal:
        for done, item in enumerate(items, start=1):
            yield item
            if logged and total and 4 * done // total > 4 * (done - 1) // total:
                notice(f"{label}: {done} of {total}")
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
        yield from bar.track(items, total, description=label.replace("[", r"\["))
