"""How the simulator's few hot loops are compiled.

A `kernel` is a function that compiled code may call; called from Python it runs as plain Python.
An `entry` is compiled when Python first calls it, so numba is loaded only by those who need it.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

from onboard.interface.cache import cache_folder
from onboard.interface.software import sources_digest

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

    while _unregistered:
        numba.extending.register_jitable(error_model="numpy")(_unregistered.pop())
    # numba notices an edit only in an entry's own file, so the folder is named for them all.
    name = f"groundsim-{numba.__version__}-{sources_digest('groundsim')}"
    kept, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder() / name)
    try:
        return numba.njit(cache=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = kept
