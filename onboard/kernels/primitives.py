"""What a kernel cannot say in Python. `compiler/intrinsics.py` has the compiled form of each."""

import struct
from typing import Any

import msgpack
import numpy as np

from onboard.kernels.record import Bytes, Longs, Record, memory_of


def prefetch(array: Any) -> None:
    """Start loading an array's first element into the cache, and do not wait for it."""


def as_rows(data: Bytes, row_bytes: int) -> Bytes:
    return data[: len(data) - len(data) % row_bytes].reshape(-1, row_bytes)


def words_of(record: Record, count: int) -> Longs:
    """The start of a record's block."""
    return np.frombuffer(memory_of(record), np.int64, count)


def packed(text: str) -> Bytes:
    """A constant string, as msgpack writes it."""
    return np.frombuffer(msgpack.packb(text), np.uint8)


def bits_of(value: float) -> int:
    return struct.unpack("q", struct.pack("d", value))[0]


def float_of(bits: int) -> float:
    return struct.unpack("d", struct.pack("q", bits))[0]
