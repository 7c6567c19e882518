"""The link over ZeroMQ. The onboard end binds a ROUTER, and the other end connects a DEALER.

A message is one part. A frame's pixels are a second, received straight into a standing buffer.
"""

import ipaddress
from typing import Any, Self
from urllib.parse import urlsplit

import numpy as np
import zmq
from numpy.typing import NDArray

from onboard.link.camera import MAX_SIDE_PX
from onboard.link.codec import decode, encode
from onboard.link.errors import InputError, LinkError
from onboard.link.messages import Message

DEFAULT_URL = "tcp://127.0.0.1:5750"
SEND_TIMEOUT_MS = 5000
QUEUE_LENGTH = 64  # messages each way


class _End:
    def __init__(self, kind: int) -> None:
        self._context = zmq.Context()
        self._socket = self._context.socket(kind)
        self._socket.linger = 0
        self._socket.sndtimeo = SEND_TIMEOUT_MS
        self._socket.maxmsgsize = 2 * MAX_SIDE_PX**2
        self._poller = zmq.Poller()
        self._poller.register(self._socket, zmq.POLLIN)
        self._sent = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._context.destroy()

    def wait(self, timeout_s: float) -> bool:
        """Whether a message is there to be received, or comes in time."""
        return bool(self._poller.poll(int(max(timeout_s, 0.0) * 1000)))

    def _number(self, message: Message) -> bytes:
        self._sent += 1
        return encode(message, self._sent)

    def _skip_other_parts(self) -> None:
        while self._socket.rcvmore:
            self._socket.recv(copy=False)


class OnboardEnd(_End):
    """Answers go to whoever sent the last message."""

    def __init__(self, url: str, *, allow_remote: bool = False) -> None:
        if "://" not in url:
            raise LinkError(f"{url} is not a URL such as {DEFAULT_URL}")
        if not allow_remote and not _is_local(url):
            raise LinkError(
                f"{url} is not a loopback address, and the link has no password; on a network "
                "that you trust, add --allow-remote"
            )
        super().__init__(zmq.ROUTER)
        self._socket.rcvhwm = QUEUE_LENGTH
        self._peer = b""
        try:
            self._socket.bind(url)
        except zmq.ZMQError as error:
            self.close()
            raise LinkError(f"cannot listen on {url}: {zmq.strerror(error.errno or 0)}") from None
        self.url = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def receive(self, buffer: NDArray[np.uint8]) -> tuple[Message, int]:
        """The waiting message, and the size of its pixels, which go into `buffer`."""
        self._peer, data = self._socket.recv(), self._socket.recv()
        try:
            message, _ = decode(data)
            return message, self._socket.recv_into(buffer.data) if self._socket.rcvmore else 0
        finally:
            self._skip_other_parts()

    def send(self, message: Message) -> None:
        if self._peer:
            self._socket.send(self._peer, zmq.SNDMORE)
            self._socket.send(self._number(message))


class GroundEnd(_End):
    def __init__(self, url: str) -> None:
        super().__init__(zmq.DEALER)
        self._socket.sndhwm = QUEUE_LENGTH
        self._received: int | None = None
        try:
            self._socket.connect(url)
        except zmq.ZMQError as error:
            self.close()
            reason = zmq.strerror(error.errno or 0)
            raise LinkError(f"cannot connect to {url}: {reason}; try {DEFAULT_URL}") from None

    def send(self, message: Message, pixels: NDArray[Any] | None = None) -> None:
        """Send a message. Its pixels are not copied, and must be left alone afterwards."""
        try:
            self._socket.send(self._number(message), 0 if pixels is None else zmq.SNDMORE)
            if pixels is not None:
                self._socket.send(np.ascontiguousarray(pixels).data, copy=False)
        except zmq.Again:
            raise LinkError("the onboard module has stopped taking messages") from None

    def receive(self) -> Message:
        data = self._socket.recv()
        self._skip_other_parts()
        try:
            message, sequence = decode(data)
        except InputError as error:
            raise LinkError(f"the other end is not a matching onboard module: {error}") from None
        if self._received is not None and sequence != self._received + 1:
            raise LinkError("answers went astray; is something else using this onboard module?")
        self._received = sequence
        return message


def _is_local(url: str) -> bool:
    if not url.startswith("tcp://"):
        return url.startswith("ipc://")
    try:
        return ipaddress.ip_address(urlsplit(url).hostname or "").is_loopback
    except ValueError:
        return False
