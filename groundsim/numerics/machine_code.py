"""The simulator's compiled functions, in Peewit's cache.

numba's own cache trusts a damaged file, ignores a read-only folder, and notices an edit only in
the function's own file. This takes its place in a dispatcher, and so depends on numba's internals.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from onboard.interface.cache import read_cached, write_cached
from onboard.interface.software import sources_digest


def cached_dispatcher(
    function: Callable[..., Any], on_compile: Callable[[], None] = lambda: None, **options: object
) -> Any:
    """`numba.njit`, with its machine code kept until any file of the function's package changes."""
    dispatcher = numba.njit(**options)(function)
    dispatcher._cache = _Cache(function, on_compile)
    return dispatcher


class _Cache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], on_compile: Callable[[], None]) -> None:
        folder = _folder_of(function.__module__.partition(".")[0])
        self._stem = f"{folder}/{function.__module__}.{function.__qualname__}"
        self._on_compile = on_compile

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if content := read_cached(self._name(signature, context.codegen())):
            return CompileResult._rebuild(context, *pickle.loads(content))
        self._on_compile()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # which are addresses in this process
            content = serialize.dumps(compiled._reduce())
            write_cached(self._name(signature, compiled.codegen), content)

    def _name(self, signature: Any, codegen: Any) -> str:
        """Different for each Python, and each kind of processor."""
        made_for = repr((signature, codegen.magic_tuple(), sys.implementation.cache_tag))
        return f"{self._stem}-{hashlib.sha256(made_for.encode()).hexdigest()[:16]}.code"


@cache
def _folder_of(package: str) -> str:
    return f"{package}-{numba.__version__}-{sources_digest(package)}"
