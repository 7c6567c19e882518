"""Keeping in touch with the module, through restarts and cut links."""

import math
import secrets
import time
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.interface.errors import InputError, LinkError, require
from onboard.interface.messages import Message, Picture
from onboard.interface.telemetry import Overview, Watch
from onboard.link.codec import decode, encode
from onboard.link.end import DEFAULT_URL, LARGEST_PART_BYTES, End
from onboard.link.serial.port import SerialEnd, is_serial
from onboard.link.zeromq.ends import GroundEnd

ASK_PERIOD_S = 0.5
SILENCE_S = 3.0
RECONNECT_S = 20.0  # of silence: long enough for a large snapshot on a slow network


class Contact(AbstractContextManager["Contact"]):
    """It renews its `Watch` for as long as it is asked for messages."""

    def __init__(self, url: str, keys: Path | None) -> None:
        require("://" in url or is_serial(url), f"--link {url}: give a URL such as {DEFAULT_URL}")
        require(not (keys and is_serial(url)), "--keys is for ZeroMQ, and this link is serial")
        self._url, self._keys, self._name = url, keys, f"watch {secrets.token_hex(8)}".encode()
        self._link, self._pixels = self._open(), b""
        self._heard_at_s = self._asked_at_s = -math.inf
        self._opened_at_s = time.monotonic()
        self.round_trip_s: float | None = None

    def __exit__(self, *_: object) -> None:
        self._link.close()

    @property
    def is_silent(self) -> bool:
        return time.monotonic() - self._heard_at_s > SILENCE_S

    def send(self, message: Message) -> None:
        with suppress(LinkError):  # which shows as a silence
            self._link.send(encode(message))

    def receive(self, timeout_s: float) -> Message | None:
        """Raises if a message comes that cannot be read."""
        self._keep_in_touch()
        if not self._link.wait(timeout_s):
            return None
        self._heard_at_s = time.monotonic()
        data, self._pixels = self._link.receive()
        message = decode(data)[0]
        if isinstance(message, Overview):
            self.round_trip_s = self._heard_at_s - self._asked_at_s
        return message

    def pixels_of(self, picture: Picture) -> NDArray[Any]:
        """Of the message just received."""
        camera, kind = picture.setup.camera, np.dtype("u1" if picture.bits == 8 else "<u2")
        if (size := len(self._pixels)) != camera.width * camera.height * kind.itemsize:
            raise InputError(f"a snapshot has {size} bytes, which is not its camera's size")
        return np.frombuffer(self._pixels, kind).reshape(camera.height, camera.width)

    def _keep_in_touch(self) -> None:
        now_s = time.monotonic()
        patience_s = SILENCE_S if self._link.is_congested else RECONNECT_S
        is_dead = now_s - max(self._heard_at_s, self._opened_at_s) > patience_s
        if is_dead and isinstance(self._link, GroundEnd):  # a serial end reopens itself
            self._link.close()
            self._link, self._opened_at_s = self._open(), now_s
        if now_s - self._asked_at_s >= ASK_PERIOD_S and not self._link.is_congested:
            self._asked_at_s = now_s
            self.send(Watch())

    def _open(self) -> End:
        if is_serial(self._url):
            return SerialEnd(self._url, LARGEST_PART_BYTES)
        return GroundEnd(self._url, self._keys, name=self._name, max_part_bytes=LARGEST_PART_BYTES)
