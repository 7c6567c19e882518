"""The link over ZeroMQ. The onboard end binds a ROUTER, and the other end connects a DEALER.

A message is one part. A frame's pixels are a second, received straight into a standing buffer.
"""

import ipaddress
import math
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import zmq
from numpy.typing import NDArray

from onboard.interface.errors import LinkError
from onboard.link.end import DEFAULT_URL, MAX_PART_BYTES, End
from onboard.link.zeromq import keys as curve

SEND_TIMEOUT_MS = 5000
FAREWELL_MS = 100  # for a last `Halt` to get out
QUEUE_LENGTH = 64  # messages on their way to the flight software

# pyzmq's own classes and flags are wrappers in Python, which cost as much as the calls do.
_Plain: Any = zmq.backend.Socket
_MORE, _IN, _RCVMORE = int(zmq.SNDMORE), int(zmq.POLLIN), int(zmq.RCVMORE)


class _ZeroMQEnd(End):
    def __init__(self, kind: int, max_part_bytes: int) -> None:
        self._context = zmq.Context()
        self._socket: Any = self._context.socket(kind)
        self._socket.linger, self._socket.sndtimeo = 0, SEND_TIMEOUT_MS
        # libzmq hangs up on reading a greater length, before it sets aside any memory.
        self._socket.maxmsgsize = self.max_part_bytes = max_part_bytes
        self._polled = [(self._socket, _IN)]

    def close(self) -> None:
        self._context.destroy()

    def wait(self, timeout_s: float) -> bool:
        return bool(zmq.zmq_poll(self._polled, math.floor(max(timeout_s, 0.0) * 1000)))

    def receive(self, buffer: NDArray[np.uint8]) -> tuple[bytes, int]:
        socket = self._socket
        part = _Plain.recv(socket, copy=False)
        if not part.more:
            return part.bytes, 0
        size = _Plain.recv_into(socket, buffer)
        while _Plain.get(socket, _RCVMORE):
            _Plain.recv(socket, copy=False)
        return part.bytes, size


class OnboardEnd(_ZeroMQEnd):
    """Answers go to whoever sent the last message."""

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
        if not (allow_remote or keys or is_local(url)):
            raise LinkError(
                f"{url} is not a loopback address; give --keys, which `peewit keys` makes, or on "
                "a network that you trust, --allow-remote"
            )
        super().__init__(zmq.ROUTER, max_part_bytes)
        self._socket.rcvhwm, self._socket.linger = QUEUE_LENGTH, FAREWELL_MS
        self._peer, self._authenticator = b"", None
        try:
            self._authenticator = curve.require_key(self._socket, keys) if keys else None
            self._socket.bind(url)
        except BaseException as error:
            self.close()
            if isinstance(error, zmq.ZMQError):
                raise LinkError(f"cannot listen on {url}: {_reason(error)}") from None
            raise
        self.url = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def close(self) -> None:
        if self._authenticator:
            self._authenticator.stop()
        super().close()

    def receive(self, buffer: NDArray[np.uint8]) -> tuple[bytes, int]:
        self._peer = _Plain.recv(self._socket)
        return super().receive(buffer)

    def send(self, data: bytes, pixels: NDArray[Any] | None = None) -> None:
        if self._peer:  # a ROUTER never blocks, and drops what a peer has no room for
            _Plain.send(self._socket, self._peer, _MORE)
            _Plain.send(self._socket, data)


class GroundEnd(_ZeroMQEnd):
    def __init__(self, url: str, keys: Path | None = None) -> None:
        super().__init__(zmq.DEALER, MAX_PART_BYTES)
        self.url, self._socket.sndhwm = url, QUEUE_LENGTH
        try:
            if keys:
                curve.offer_key(self._socket, keys)
            self._socket.connect(url)
        except BaseException as error:
            self.close()
            if isinstance(error, zmq.ZMQError):
                advice = f"{_reason(error)}; try {DEFAULT_URL}"
                raise LinkError(f"cannot connect to {url}: {advice}") from None
            raise

    def send(self, data: bytes, pixels: NDArray[Any] | None = None) -> None:
        try:
            _Plain.send(self._socket, data, 0 if pixels is None else _MORE)
            if pixels is not None:
                _Plain.send(self._socket, np.ascontiguousarray(pixels), copy=False)
        except zmq.Again:
            raise LinkError("the flight software has stopped taking messages") from None


def _reason(error: zmq.ZMQError) -> str:
    return zmq.strerror(error.errno or 0)


def is_local(url: str) -> bool:
    if not url.startswith("tcp://"):
        return url.startswith("ipc://")
    try:
        return ipaddress.ip_address(urlsplit(url).hostname or "").is_loopback
    except ValueError:
        return False
