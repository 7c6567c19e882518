"""How the simulator's few hot loops are compiled.

A `kernel` is a function that compiled code may call; called from Python it runs as plain Python.
An `entry` is compiled when Python first calls it, so numba is loaded only by those who need it.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_unregistered: list[Callable[..., Any]] = []


def kernel(function: F) -> F:
    _unregistered.append(function)
    return function


def entry(function: F) -> F:
    @wraps(function)
    def call(*arguments: Any) -> Any:
        return _dispatcher(function)(*arguments)

    return cast(F, call)


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    import numba.extending

    from onboard.interface.machine_code import cached_dispatcher

    while _unregistered:
        numba.extending.register_jitable(error_model="numpy")(_unregistered.pop())
    return cached_dispatcher(function, error_model="numpy")
