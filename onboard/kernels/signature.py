"""An entry is a kernel that Python or C calls. This is what its annotations mean to a caller.

In C, a record is its address, an `int` or a `bool` is an `int64_t`, and an array is its address
followed by its size in bytes. Every entry returns an `int64_t`.
"""

from collections.abc import Callable
from typing import Any, get_type_hints

from onboard.kernels.record import ELEMENTS, Record

Entry = Callable[..., Any]


def symbol_of(function: Entry) -> str:
    return f"peewit_kernel_{function.__name__}"


def python_symbol_of(function: Entry) -> str:
    return f"peewit_python_{function.__name__}"


def parameters_of(function: Entry) -> dict[str, Any]:
    hints = get_type_hints(function)
    del hints["return"]
    return hints


def is_array(hint: Any) -> bool:
    return hint in ELEMENTS


def is_record(hint: Any) -> bool:
    return not is_array(hint) and issubclass(hint, Record)
