"""How the simulator's few hot loops are compiled.

A `kernel` is a function that compiled code may call; called from Python it runs as plain Python.
An `entry` is compiled when Python first calls it, so numba is loaded only by those who need it.
"""

import hashlib
import os
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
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

    while _unregistered:
        numba.extending.register_jitable(error_model="numpy")(_unregistered.pop())
    folder, kept = _kernel_folder(numba.__version__), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return numba.njit(cache=folder is not None, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = kept


@cache
def _kernel_folder(compiler: str) -> Path | None:
    """A folder in Peewit's cache, or None if that cannot be written.

    It is named for all the sources, since numba notices an edit only in an entry's own file.
    """
    sources = b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("*.py"))))
    name = f"groundsim-{compiler}-{hashlib.sha256(sources).hexdigest()[:16]}"
    try:
        root = Path(
            os.environ.get("PEEWIT_CACHE")
            or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "peewit")
        )
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        (root / name).mkdir(exist_ok=True)
    except (OSError, RuntimeError):  # the second is for a user with no home
        return None
    return root / name if os.access(root / name, os.W_OK) else None
