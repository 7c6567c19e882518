"""The marks that make a function a kernel.

A kernel is compiled along with any entry that calls it, and called from Python it runs as plain
Python. It cannot allocate or raise, and it is built without fast-math, so that its results do not
depend on what the optimiser reorders. The marks only make a list, so importing needs no compiler.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from onboard.kernels.record import Bytes, Words

F = TypeVar("F", bound=Callable[..., Any])

Pixels: TypeAlias = Bytes  # a frame's rows, so that one compilation serves 8 and 16 bits
Scratch: TypeAlias = Words  # working memory whose size depends on the frame's

# In numba, `int` leaves an unsigned number unsigned, and a difference of two then wraps around.
signed = cast(Callable[[Any], int], np.int64)
# An index that is unsigned is not checked for counting from the end.
unsigned = cast(Callable[[int], int], np.uint64)


class Mark(NamedTuple):
    inline: bool = False
    disjoint: bool = False


KERNELS: dict[Callable[..., Any], Mark] = {}
COMPACT: set[Callable[..., Any]] = set()


def kernel(function: F) -> F:
    """Make a function callable from compiled code."""
    KERNELS[function] = Mark()
    return function


def inline(function: F) -> F:
    """A kernel so small that it always belongs inside its caller."""
    KERNELS[function] = Mark(inline=True)
    return function


def disjoint(function: F) -> F:
    """An inline kernel whose output overlaps none of its inputs, so that it can be vectorised."""
    KERNELS[function] = Mark(inline=True, disjoint=True)
    return function


def compact(function: F) -> F:
    """An entry that runs briefly on cold caches, or seldom, so that its size matters most."""
    COMPACT.add(function)
    return function
