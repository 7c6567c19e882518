"""How much of a round trip is the link's, and so is not held against the flight software.

Too large a share would hide slow software, so every figure here is the least that was seen.
"""

import math
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

TRIES = 3
TIMEOUT_S = 1.0
ZMTP_SIGNATURE = b"\xff" + bytes(8) + b"\x7f"


@dataclass(frozen=True)
class LinkShare:
    turn_s: float = 0.0  # for each question and its answer
    byte_s: float = 0.0

    def of(self, turns: int, size: int) -> float:
        return turns * self.turn_s + size * self.byte_s


def network_turn_s(url: str) -> float:
    """The time for ZeroMQ's own thread to return a greeting, in which the software has no part."""
    with suppress(OSError, ValueError):
        if (parts := urlsplit(url)).scheme == "tcp" and parts.hostname and parts.port:
            return min(_greeting_s(parts.hostname, parts.port) for _ in range(TRIES))
    return 0.0


def least_time_s(exchange: Callable[[], object]) -> float:
    """Of an exchange, which gives None if it fails. NaN if any does."""
    times_s = []
    for _ in range(TRIES):
        began_s = time.perf_counter()
        if exchange() is None:
            return math.nan
        times_s.append(time.perf_counter() - began_s)
    return min(times_s)


def _greeting_s(host: str, port: int) -> float:
    with socket.create_connection((host, port), TIMEOUT_S) as peer:
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with peer.makefile("rb", buffering=0) as stream:
            for _ in ZMTP_SIGNATURE:
                stream.read(1)
            began_s = time.perf_counter()
            peer.sendall(ZMTP_SIGNATURE)
            return time.perf_counter() - began_s if stream.read(1) else 0.0
