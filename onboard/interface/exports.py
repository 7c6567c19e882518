"""A package's public names, which its `__init__.pyi` lists once, for type checkers and for Python.

Each is imported on first use. So `peewit --help` loads none of the slow libraries, and a program
that only speaks the protocol does not load the tracker.
"""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path


def lazy_exports(
    package: str,
) -> tuple[list[str], Callable[[str], object], Callable[[], list[str]]]:
    """The package's `__all__`, `__getattr__` and `__dir__`."""
    namespace = vars(sys.modules[package])
    stub = ast.parse(Path(namespace["__file__"]).with_suffix(".pyi").read_bytes())
    imports = (each for each in stub.body if isinstance(each, ast.ImportFrom))
    modules = {alias.name: str(each.module) for each in imports for alias in each.names}

    def load(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        namespace[name] = getattr(import_module(modules[name]), name)
        return namespace[name]

    return sorted(modules), load, lambda: sorted(modules)
