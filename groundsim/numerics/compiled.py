"""How the simulator's hot loops are compiled.

A `kernel` is a function that compiled code may call; called from Python it runs as plain Python.
An `entry` is compiled when Python first calls it, so numba is loaded only by those who need it.

The `tight_` forms cannot allocate. In return they count no references to arrays, which would take
longer than drawing a small triangle does.
"""

import sys
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_TIGHT = {"_nrt": False, "no_cfunc_wrapper": True}
_unregistered: list[tuple[Callable[..., Any], dict[str, bool]]] = []


def kernel(function: F) -> F:
    _unregistered.append((function, {}))
    return function


def tight_kernel(function: F) -> F:
    _unregistered.append((function, _TIGHT | {"forceinline": True, "no_cpython_wrapper": True}))
    return function


def entry(function: F, **options: Any) -> F:
    @wraps(function)
    def call(*arguments: Any) -> Any:
        return _dispatcher(function, **options)(*arguments)

    return cast(F, call)


def tight_entry(function: F) -> F:
    return entry(function, on_compile=_announce, **_TIGHT)


@cache
def _announce() -> None:
    print("Compiling the renderer for this machine. It needs that only once.", file=sys.stderr)


@cache
def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    import numba.extending

    from groundsim.numerics.machine_code import cached_dispatcher

    while _unregistered:
        inner, its_options = _unregistered.pop()
        numba.extending.register_jitable(error_model="numpy", **its_options)(inner)
    return cached_dispatcher(function, error_model="numpy", **options)
