"""Messages as bytes: the msgpack array [protocol version, type, sequence number, fields]."""

from typing import get_args

import msgpack

from onboard.link.errors import InputError
from onboard.link.messages import Message
from onboard.link.schema import build, plain

VERSION = 1

_TYPES = {kind.__name__: kind for kind in get_args(Message)}


def encode(message: Message, sequence: int = 0) -> bytes:
    return msgpack.packb((VERSION, type(message).__name__, sequence, message), default=plain)


def decode(data: bytes) -> tuple[Message, int]:
    """A message and its sequence number."""
    try:
        version, name, sequence, fields = msgpack.unpackb(data)
    except (ValueError, TypeError, msgpack.UnpackException):
        raise InputError("a message is not in Peewit's protocol") from None
    if version != VERSION:
        raise InputError(f"a message is in protocol version {version!r:.20}, not {VERSION}")
    if not isinstance(name, str) or name not in _TYPES:
        raise InputError(f"a message is of the unknown type {name!r:.40}")
    try:
        return build(_TYPES[name], fields), build(int, sequence)
    except InputError as error:
        raise InputError(f"{name} message: {error}") from None
