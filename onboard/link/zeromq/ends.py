"""The link over ZeroMQ. The onboard end binds a ROUTER, and the other end connects a DEALER.

A message is one part. A frame's pixels are a second, which is read where it arrives.
"""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np
import zmq
from numpy.typing import NDArray

from onboard.interface.errors import LinkError
from onboard.link.end import DEFAULT_URL, MAX_PART_BYTES, End
from onboard.link.zeromq import addresses
from onboard.link.zeromq import keys as curve

SEND_TIMEOUT_MS = 5000
FAREWELL_MS = 100  # for a last `Halt` to get out
QUEUE_LENGTH = 64  # messages on their way to the flight software
CURVE_BYTES = 33  # that encryption adds to each part
DEAD_S = 10  # a connection whose cable is cut is given up after about this long
SEARCH_PERIOD_S = 0.1  # for the new connection of a peer that has gone
SEARCH_REACH = 64  # connections

# pyzmq's own classes and flags are wrappers in Python, which cost as much as the calls do.
_Plain: Any = zmq.backend.Socket
_MORE, _IN = int(zmq.SNDMORE), int(zmq.POLLIN)
_MORE_AT_ONCE = _MORE | int(zmq.DONTWAIT)


class _ZeroMQEnd(End):
    def __init__(self, kind: int, keys: Path | None, max_part_bytes: int) -> None:
        self._context, self.max_part_bytes = zmq.Context(), max_part_bytes
        self._socket: Any = self._context.socket(kind)
        self._names_peers = kind == zmq.ROUTER
        self._polled: list[tuple[Any, int]] = [(self._socket, _IN)]
        socket = self._socket
        socket.linger, socket.sndtimeo = 0, SEND_TIMEOUT_MS
        # libzmq hangs up on reading a greater length, before it sets aside any memory.
        socket.maxmsgsize = max_part_bytes + (CURVE_BYTES if keys else 0)
        socket.tcp_keepalive, socket.tcp_keepalive_intvl = 1, 1
        socket.tcp_keepalive_idle = socket.tcp_keepalive_cnt = DEAD_S // 2

    def close(self) -> None:
        self._context.destroy()

    def wake_on(self, descriptor: int) -> None:
        self._polled[1:] = [(descriptor, _IN)]

    def wait(self, timeout_s: float) -> bool:
        ready = zmq.zmq_poll(self._polled, math.floor(max(timeout_s, 0.0) * 1000))
        return bool(ready) and ready[0][0] is self._socket

    def receive(self) -> tuple[bytes, Any]:
        socket, pixels = self._socket, b""
        if self._names_peers:
            self.peer = _Plain.recv(socket)
        part = first = _Plain.recv(socket, 0, False)  # asking the socket for more is far slower
        if part.more:
            part = pixels = _Plain.recv(socket, 0, False)
        while part.more:
            part = _Plain.recv(socket, 0, False)
        return first.bytes, pixels


class OnboardEnd(_ZeroMQEnd):
    """It never blocks. A message is dropped if its peer has gone, or has no room for it."""

    def __init__(
        self,
        url: str,
        *,
        allow_remote: bool = False,
        keys: Path | None = None,
        max_part_bytes: int = MAX_PART_BYTES,
    ) -> None:
        if "://" not in url:
            raise LinkError(f"{url} is not a URL such as {DEFAULT_URL}")
        if not (allow_remote or keys or addresses.is_local(url)):
            raise LinkError(
                f"{url} is not a loopback address; give --keys, which `peewit keys` makes, or on "
                "a network that you trust, --allow-remote"
            )
        super().__init__(zmq.ROUTER, keys, max_part_bytes)
        socket, self._authenticator, self._search_at_s = self._socket, None, 0.0
        socket.rcvhwm, socket.linger, socket.tcp_maxrt = QUEUE_LENGTH, FAREWELL_MS, 1000 * DEAD_S
        # Say when a peer has gone, and let one that names itself take over its old connection.
        socket.router_mandatory = socket.router_handover = 1
        try:
            self._authenticator = curve.require_key(socket, keys) if keys else None
            self.url = addresses.bind(socket, url)
        except BaseException as error:
            self.close()
            if isinstance(error, zmq.ZMQError):
                raise LinkError(f"cannot listen on {url}: {_reason(error)}") from None
            raise

    def close(self) -> None:
        if self._authenticator:
            self._authenticator.stop()
        super().close()

    def send(self, data: bytes, pixels: NDArray[Any] | None = None) -> None:
        self._send_to(self.peer, data, pixels)

    def send_to_listener(self, data: bytes) -> None:
        """A ROUTER does not tell of a new connection, and a listener never speaks on its own.

        But it names nameless connections in order, with a zero byte and then a count, so the
        names that follow the listener's old one are tried.
        """
        is_nameless = len(self.peer) == 5 and self.peer[0] == 0
        if self._send_to(self.peer, data) or not is_nameless:
            return
        if time.monotonic() >= self._search_at_s:
            self._search_at_s, old = time.monotonic() + SEARCH_PERIOD_S, int.from_bytes(self.peer)
            names = (((old + 1 + k) % 2**32).to_bytes(5) for k in range(SEARCH_REACH))
            self.peer = next((name for name in names if self._send_to(name, data)), self.peer)

    def _send_to(self, peer: bytes, data: bytes, pixels: NDArray[Any] | None = None) -> bool:
        """False if no such peer is connected."""
        try:
            _Plain.send(self._socket, peer, _MORE_AT_ONCE)
        except zmq.ZMQError as error:
            return error.errno != zmq.EHOSTUNREACH
        _Plain.send(self._socket, data, 0 if pixels is None else _MORE)
        if pixels is not None:
            _Plain.send(self._socket, pixels)
        return True


class GroundEnd(_ZeroMQEnd):
    """With a `name`, the flight software knows it again after its connection is cut."""

    def __init__(
        self,
        url: str,
        keys: Path | None = None,
        *,
        name: bytes = b"",
        max_part_bytes: int = MAX_PART_BYTES,
    ) -> None:
        super().__init__(zmq.DEALER, keys, max_part_bytes)
        self.url, self._socket.sndhwm = url, QUEUE_LENGTH
        try:
            if name:
                self._socket.routing_id = name
            if keys:
                curve.offer_key(self._socket, keys)
            addresses.connect(self._socket, url)
        except BaseException as error:
            self.close()
            if isinstance(error, zmq.ZMQError):
                advice = f"{_reason(error)}; try {DEFAULT_URL}"
                raise LinkError(f"cannot connect to {url}: {advice}") from None
            raise

    @property
    def is_congested(self) -> bool:
        """Its queue is full, or it was turned away for want of a key and has given up."""
        return not self._socket.events & zmq.POLLOUT

    def send(self, data: bytes, pixels: NDArray[Any] | None = None) -> None:
        try:
            _Plain.send(self._socket, data, 0 if pixels is None else _MORE)
            if pixels is not None:
                _Plain.send(self._socket, np.ascontiguousarray(pixels), copy=False)
        except zmq.Again:
            raise LinkError("the flight software has stopped taking messages") from None


def _reason(error: zmq.ZMQError) -> str:
    return zmq.strerror(error.errno or 0)
