"""Packets in a stream of bytes: each has a CRC-32, is stuffed by COBS, and lies between zeros."""

import zlib

MAX_PACKET = 1024
CRC_SIZE = 4
_LONGEST_RUN = 254  # of bytes that one COBS code covers
_MAX_STUFFED = MAX_PACKET + CRC_SIZE + 1 + (MAX_PACKET + CRC_SIZE) // _LONGEST_RUN


def stuff(data: bytes) -> bytes:
    """Consistent overhead byte stuffing: the same information, with no zero in it."""
    out = bytearray()
    for run in data.split(b"\0"):
        whole = len(run) - len(run) % _LONGEST_RUN
        for start in range(0, whole, _LONGEST_RUN):
            out += b"\xff" + run[start : start + _LONGEST_RUN]
        out.append(len(run) - whole + 1)
        out += run[whole:]
    return bytes(out)


def unstuff(data: bytes) -> bytes | None:
    """None if a code points past the end."""
    out, place = bytearray(), 0
    while place < len(data):
        code = data[place]
        out += data[place + 1 : place + code]
        place += code
        if code != 0xFF and place < len(data):
            out.append(0)
    return bytes(out) if place == len(data) else None


def frame(packet: bytes) -> bytes:
    # The first zero ends whatever noise came before, so that it cannot spoil this packet too.
    return b"\0" + stuff(packet + _crc(packet)) + b"\0"


class Deframer:
    """Takes a stream in pieces of any size. It never holds more than one packet's worth."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[bytes | None]:
        """The packets that these bytes complete, with None for each one that is damaged."""
        *finished, rest = (self._unfinished + data).split(b"\0")
        self._unfinished = rest[: _MAX_STUFFED + 1]
        return [_checked(each) for each in finished if each]


def _checked(stuffed: bytes) -> bytes | None:
    data = unstuff(stuffed) if len(stuffed) <= _MAX_STUFFED else None
    if data is None or len(data) <= CRC_SIZE or _crc(data[:-CRC_SIZE]) != data[-CRC_SIZE:]:
        return None
    return data[:-CRC_SIZE]


def _crc(packet: bytes) -> bytes:
    return zlib.crc32(packet).to_bytes(CRC_SIZE, "little")
