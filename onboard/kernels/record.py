"""Fixed-size structures, which hold all the state of the kernels.

    class Track(Record):
        locked: bool
        position_m: Annotated[Floats, 3]
        spots: Annotated[MutableSequence[Spot], 64]

`Track.new()` is one zeroed block of memory. A kernel gets it as a pointer and reaches each field
at an offset known at compile time, as C would. Assigning a record to a field copies it.
"""

from collections.abc import MutableSequence
from itertools import accumulate
from typing import (
    Annotated,
    Any,
    Self,
    TypeAlias,
    TypeVar,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.int32]
Words: TypeAlias = NDArray[np.uint16]
Bytes: TypeAlias = NDArray[np.uint8]

_ELEMENTS: dict[Any, Any] = {
    Floats: np.float64,
    Singles: np.float32,
    Ints: np.int32,
    Words: np.uint16,
    Bytes: np.uint8,
}


class Record:
    """Declares a layout. Its instances are numpy records."""

    @classmethod
    def new(cls) -> Self:
        return cast(Self, np.zeros(1, dtype_of(cls))[0])


def dtype_of(hint: Any) -> np.dtype[Any]:
    """The memory layout of a field's annotation."""
    if get_origin(hint) is Annotated:
        array, *shape = get_args(hint)
        of_records = get_origin(array) is MutableSequence
        element = dtype_of(get_args(array)[0]) if of_records else _ELEMENTS[array]
        return np.dtype((element, tuple(shape)))
    if issubclass(hint, Record):
        hints = get_type_hints(hint, include_extras=True)
        formats = [dtype_of(field) for field in hints.values()]
        # Every field starts on an 8-byte boundary, which numpy does not see to in nested records.
        *offsets, size = accumulate((-(-each.itemsize // 8) * 8 for each in formats), initial=0)
        layout: Any = {
            "names": list(hints),
            "formats": formats,
            "offsets": offsets,
            "itemsize": size,
        }
        return np.dtype((np.record, np.dtype(layout, align=True)))
    return np.dtype(hint)


def memory_of(record: Record) -> memoryview:
    """A live view of a record's bytes."""
    return np.asarray(record).reshape(1).view(np.uint8).data


R = TypeVar("R", bound=Record)


def handle(record: R) -> R:
    """What to pass to an entry: the record's address, so the caller must keep the record too."""
    return cast(R, np.frombuffer(memory_of(record), np.uint8).ctypes.data)
