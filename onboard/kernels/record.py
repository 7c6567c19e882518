"""Structures that hold all the state of the kernels.

    class Track(Record):
        locked: bool
        position_m: Annotated[Floats, 3]
        matches: Annotated[MutableSequence[Match], LANDMARKS]

`Track.new(landmarks=6)` is one zeroed block of memory. A kernel gets it as a pointer and reaches
each field at an offset known at compile time, as C would. Assigning a record to a field copies it.

An array whose length is a name is sized when its block is made, so that one compilation serves
every target. It lies at the block's end, and its field says how far away, so the block holds no
pointer. A record that has such an array cannot be assigned.
"""

from collections import Counter
from collections.abc import Iterator, MutableSequence
from functools import cache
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
Longs: TypeAlias = NDArray[np.int64]
Shorts: TypeAlias = NDArray[np.int16]
Words: TypeAlias = NDArray[np.uint16]
Bytes: TypeAlias = NDArray[np.uint8]

ELEMENTS: dict[Any, Any] = {
    Floats: np.float64,
    Singles: np.float32,
    Ints: np.int32,
    Longs: np.int64,
    Shorts: np.int16,
    Words: np.uint16,
    Bytes: np.uint8,
}


_EXTENT = np.dtype([("offset", np.int32), ("length", np.int32)])  # of a sized array


class Record:
    """Declares a layout. Its instances are numpy records."""

    @classmethod
    def new(cls, **lengths: int) -> Self:
        layout = dtype_of(cls)
        extents, end = {}, layout.itemsize
        # Backwards, so that the last field is followed by its own arrays, and can be copied whole.
        for place, sized in reversed(list(_sized_fields(layout))):
            length = lengths[sized["length"]]
            extents[place] = end - place, length
            end += _padded(length * sized["row"].itemsize)
        block = np.zeros(end, np.uint8)
        for place, extent in extents.items():
            block[place : place + _EXTENT.itemsize].view(_EXTENT)[0] = extent
        return record_in(block, cls)


R = TypeVar("R", bound=Record)


class _Instance(np.record):  # type: ignore[misc]
    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if not (isinstance(value, np.void) and (sized := sized_as(self.dtype[name]))):
            return value
        block, (offset, length) = _block_of(value), value.item()
        start = _address(value) - _address(block) + offset
        return np.frombuffer(block, sized["row"], length, start)


def record_in(block: Bytes, kind: type[R]) -> R:
    layout = dtype_of(kind)
    return cast(R, block[: layout.itemsize].view(layout)[0])


def dtype_of(hint: Any) -> np.dtype[Any]:
    """The memory layout of a field's annotation."""
    return _layout(hint)


@cache
def _layout(hint: Any) -> np.dtype[Any]:
    if get_origin(hint) is Annotated:
        array, *shape = get_args(hint)
        of_records = get_origin(array) is MutableSequence
        element = dtype_of(get_args(array)[0]) if of_records else ELEMENTS[array]
        if isinstance(shape[0], str):
            row = np.dtype((element, tuple(shape[1:])))
            return np.dtype(_EXTENT, metadata={"length": shape[0], "row": row})
        return np.dtype((element, tuple(shape)))
    if issubclass(hint, Record):
        hints = get_type_hints(hint, include_extras=True)
        formats = [dtype_of(field) for field in hints.values()]
        # Every field starts on an 8-byte boundary, which numpy does not see to in nested records.
        *offsets, size = accumulate((_padded(each.itemsize) for each in formats), initial=0)
        layout: Any = {
            "names": list(hints),
            "formats": formats,
            "offsets": offsets,
            "itemsize": size,
        }
        return np.dtype((_Instance, np.dtype(layout, align=True)))
    return np.dtype(hint)


def sized_as(field: np.dtype[Any]) -> Any:
    """The name of a sized array's `length` and the type of its `row`; None for any other field."""
    return field.metadata


def memory_of(record: Record) -> memoryview:
    """A live view of a record's bytes, as far as the end of its last sized array."""
    whole, block = np.asarray(record), _block_of(record)
    start = _address(record) - _address(block)
    end = start + whole.itemsize
    for place, sized in _sized_fields(whole.dtype):
        offset, length = np.frombuffer(block, _EXTENT, 1, start + place).item()
        end = max(end, start + place + offset + length * sized["row"].itemsize)
    return block[start:end].data


def counts_in(record: Record) -> Counter[str]:
    """For one whose fields are all counters."""
    values = np.asarray(record)
    return Counter(dict(zip(values.dtype.names or (), values.item(), strict=True)))


def handle(record: R) -> R:
    """What to pass to an entry: the record's address, so the caller must keep the record too."""
    return cast(R, _address(record))


def _sized_fields(layout: np.dtype[Any], start: int = 0) -> Iterator[tuple[int, Any]]:
    for field, offset, *_ in (layout.fields or {}).values():
        if sized := sized_as(field):
            yield start + offset, sized
        else:
            yield from _sized_fields(field, start + offset)


def _block_of(part: Any) -> Bytes:
    while isinstance(part.base, np.ndarray | np.void):
        part = part.base
    return part


def _address(part: Any) -> int:
    return np.asarray(part).ctypes.data


def _padded(size: int) -> int:
    return -(-size // 8) * 8
