"""How flight code is compiled.

A `kernel` is a function that other kernels call; called from Python it runs as plain Python.
An `entry` is a kernel that Python calls, compiled for one signature and cached on disk.

All of them are built without numba's runtime, so one that allocates does not compile, and
without fast-math, so that results do not depend on what the optimiser reorders.
"""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numpy.typing import NDArray

from onboard.interface.machine_code import cached_dispatcher
from onboard.kernels.layout import numba_type
from onboard.kernels.linking import make_linkable
from onboard.kernels.record import dtype_of

F = TypeVar("F", bound=Callable[..., Any])

OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# A frame's rows as bytes, whatever its depth, so that one compilation serves 8 and 16 bits.
Pixels = Annotated[NDArray[np.uint8], numba.types.Array(numba.uint8, 2, "C", readonly=True)]
# Working memory whose size depends on the frame's.
Scratch = Annotated[NDArray[np.uint16], numba.types.Array(numba.uint16, 1, "C")]

# In numba, `int` leaves an unsigned number unsigned, and a difference of two then wraps around.
signed = cast(Callable[[Any], int], np.int64)


def kernel(function: F) -> F:
    """Make a function callable from compiled code."""
    make_linkable(function)
    return function


def inline(function: F) -> F:
    """A kernel so small that it always belongs inside its caller."""
    make_linkable(function, inline=True)
    return function


def disjoint(function: F) -> F:
    """An inline kernel whose output overlaps none of its inputs, so that it can be vectorised."""
    make_linkable(function, inline=True, noalias=True)
    return function


@cache
def entry(function: F) -> F:
    """The machine code of a kernel, for the types in its annotations.

    Nothing checks the arguments' types at the call, which would take as long as some kernels
    do. Whoever holds an entry must pass what its annotations say, and a record as its `handle`.
    """
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    signature = tuple(_numba_type(hint) for hint in hints.values())
    with _compiler_settings(SLP_VECTORIZE=1):
        dispatcher = cached_dispatcher(function, _announce, **OPTIONS)
        _loaded.append(dispatcher)
        return cast(F, dispatcher.compile(signature))


@contextmanager
def _compiler_settings(**settings: object) -> Iterator[None]:
    """Change numba's settings for these kernels, and not for a program that imports them."""
    kept, collecting = {name: getattr(numba.config, name) for name in settings}, gc.isenabled()
    vars(numba.config).update(settings)
    gc.disable()  # the compiler makes millions of objects, and scanning them is a tenth of its time
    try:
        yield
    finally:
        vars(numba.config).update(kept)
        if collecting:
            gc.enable()


_loaded: list[object] = []  # machine code lives only as long as its dispatcher


@cache
def _announce() -> None:
    print(
        "Compiling flight code for this machine, in under a minute. Each part needs it only once.",
        file=sys.stderr,
        flush=True,
    )


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        return get_args(hint)[1]
    return numba_type(dtype_of(hint))
