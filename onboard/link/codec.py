"""Messages as bytes: the msgpack array [protocol version, type, sequence number, fields].

A sealed message has a fifth element, the CRC-32 of all the bytes before it.
"""

import itertools
import zlib
from typing import Any, get_args

import msgpack

from onboard.interface.errors import InputError
from onboard.interface.messages import Message
from onboard.interface.program import MAX_KNOTS
from onboard.interface.schema import build, plain, shown, suggestion

VERSION = 1
MAX_BYTES = 4 << 20  # the longest program is 2.5 MB
MAX_CONTAINERS = 8 * MAX_KNOTS  # lists and maps, each of which takes far more memory than wire
MAX_DEPTH = 16  # a program, the deepest, has 7

_TYPES = {kind.__name__: kind for kind in get_args(Message)}
_LIMITS = {"max_array_len": MAX_KNOTS, "max_map_len": 64, "max_str_len": 4096, "max_ext_len": 0}
_SEALED, _UINT32 = b"\x95", b"\xce"  # msgpack's marks for a list of five, and for four bytes


class CorruptError(InputError):
    """The bytes are not a message at all."""


def encode(message: Message, sequence: int = 0) -> bytes:
    return msgpack.packb((VERSION, type(message).__name__, sequence, message), default=plain)


def seal(data: bytes) -> bytes:
    body = _SEALED + data[1:]
    return body + _check_of(body)


def crc_of(message: Message) -> int:
    """By which two ends can tell that they hold the same message."""
    return zlib.crc32(encode(build(type(message), msgpack.unpackb(encode(message))[3])))


def decode(data: bytes) -> tuple[Message, int]:
    """A message and its sequence number."""
    kind, sequence, fields = unpack(data)
    try:
        return build(kind, fields), build(int, sequence)
    except InputError as error:
        deep = _depth_exceeds(fields, MAX_DEPTH)
        reason = f"it is nested over {MAX_DEPTH} deep" if deep else error
        raise InputError(f"{kind.__name__} message: {reason}") from None


def unpack(data: bytes) -> tuple[type[Message], Any, Any]:
    """A message's type, with its sequence number and its fields, neither of them yet checked."""
    version, name, sequence, fields = _envelope(data)
    if version != VERSION:
        raise InputError(f"a message is in protocol version {shown(version)}, not {VERSION}")
    if not isinstance(name, str) or name not in _TYPES:
        advice = f"; {suggestion(name, _TYPES)}" if isinstance(name, str) else ""
        raise InputError(f"a message is of the unknown type {shown(name)}{advice}")
    return _TYPES[name], sequence, fields


def _check_of(body: bytes) -> bytes:
    return _UINT32 + zlib.crc32(body).to_bytes(4, "big")


def _envelope(data: bytes) -> list[Any]:
    if len(data) > MAX_BYTES:
        raise InputError(f"a message is over the limit of {MAX_BYTES} bytes")
    if data[:1] == _SEALED and _check_of(data[:-5]) != data[-5:]:
        raise CorruptError("a message does not match its CRC")
    try:
        hooks = _counting() if len(data) > MAX_CONTAINERS else {}
        envelope = msgpack.unpackb(data, **_LIMITS, **hooks)
    except (ValueError, TypeError, msgpack.UnpackException):
        envelope = None
    if type(envelope) is not list or len(envelope) != (5 if data[:1] == _SEALED else 4):
        raise CorruptError("a message is not in Peewit's protocol, or not within its limits")
    return envelope[:4]


def _counting() -> dict[str, Any]:
    count = itertools.count()

    def passed(container: Any) -> Any:
        if next(count) > MAX_CONTAINERS:
            raise ValueError
        return container

    return {"list_hook": passed, "object_hook": passed}


def _depth_exceeds(value: Any, depth: int) -> bool:
    if not isinstance(value, list | dict):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return depth == 0 or any(_depth_exceeds(each, depth - 1) for each in inner)
