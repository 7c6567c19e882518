"""Records declared in C, for the library's own source. Its header has none of them."""

from collections.abc import Iterator, MutableSequence
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np

from onboard.kernels.record import ELEMENTS, Record, dtype_of

_SCALARS = {"float64": "double", "float32": "float", "bool": "bool"}


def declarations(*records: type[Record]) -> str:
    """Each comes after those that it holds."""
    return "\n".join(dict.fromkeys(text for each in records for text in _declared(each)))


def _declared(record: type[Record]) -> Iterator[str]:
    name, members = record.__name__, ""
    for field, hint in get_type_hints(record, include_extras=True).items():
        element, shape = _element_and_shape(hint)
        if issubclass(element, Record):
            yield from _declared(element)
            kind = element.__name__
        else:
            kind = _SCALARS.get(np.dtype(element).name, f"{np.dtype(element).name}_t")
        if shape and isinstance(shape[0], str):
            kind, shape = "Extent", []
        members += f"    _Alignas(8) {kind} {field}{''.join(f'[{each}]' for each in shape)};\n"
    check = f'_Static_assert(sizeof({name}) == {dtype_of(record).itemsize}, "{name}");'
    yield f"typedef struct {{\n{members}}} {name};\n{check}\n"


def _element_and_shape(hint: Any) -> tuple[Any, list[Any]]:
    if get_origin(hint) is not Annotated:
        return hint, []
    array, *shape = get_args(hint)
    return get_args(array)[0] if get_origin(array) is MutableSequence else ELEMENTS[array], shape
