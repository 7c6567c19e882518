"""Reading a recording, as far as its last whole record."""

import itertools
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from mcap.exceptions import McapError
from mcap.records import Channel, Header, Metadata
from mcap.records import Message as Entry
from mcap.stream_reader import StreamReader
from numpy.typing import NDArray
from zstandard import ZstdError

from hil.console import notice
from hil.formats.files.reading import about
from hil.formats.footage.frames import CameraFrame, Footage
from hil.formats.recording import FROM_ONBOARD, PIXELS, RESTARTS, TO_ONBOARD, VERSION
from onboard.interface.control import Equip
from onboard.interface.errors import InputError, require
from onboard.interface.messages import Configure, Frame, Message, Refusal, first
from onboard.link.codec import decode

MAX_RECORD_BYTES = 300 << 20
_DAMAGE = (McapError, ZstdError, struct.error, zlib.error, ValueError, OverflowError, MemoryError)


@dataclass
class RecordedMessage:
    """One message to the flight software, and what came of it."""

    t_s: float
    data: bytes
    message: Message | None  # None if a fault left it unreadable
    after_restart: bool
    pixels: NDArray[Any] | None = None
    answers: list[Message] = field(default_factory=list)

    @property
    def frame(self) -> CameraFrame | None:
        if isinstance(sent := self.message, Frame) and self.pixels is not None:
            return CameraFrame(
                sent.frame, self.t_s, self.pixels, sent.hints, None, sent.sun, sent.pose
            )
        return None

    @property
    def refusal(self) -> Refusal | None:
        return first(Refusal, self.answers)

    @property
    def was_superseded(self) -> bool:
        return bool(self.refusal and self.refusal.cause == "superseded")


class Recording:
    def __init__(self, path: Path) -> None:
        self._path, self._header, self._told = path, dict[str, str](), False
        self.software = ""  # that made it
        self.setup: Configure | None = None
        self.equipment: Equip | None = None
        with about(path):
            opening = list(itertools.islice(self._sent(), 8))
            require(self._header, "it is not a recording of Peewit's")
            require(opening, "it ends before its first frame or cycle")
            require(
                not self.setup or any(each.pixels is not None for each in opening),
                "it has no frames; make one that has with --record-frames",
            )
            self.rate_hz = self._rate_hz()

    @property
    def footage(self) -> Footage | None:
        """Its frames alone, less any that the flight software found unusable."""

        def frames() -> Iterator[CameraFrame]:
            for sent in self.messages():
                if sent.frame and (not sent.refusal or sent.was_superseded):
                    yield sent.frame

        if not self.setup:
            return None
        camera = self.setup.camera
        return Footage(str(self._path), camera.width, camera.height, self.rate_hz, None, frames)

    def messages(self) -> Iterator[RecordedMessage]:
        """Those sent to the flight software after its set-up, in the order that it took them."""
        with about(self._path):
            yield from self._sent()

    def _rate_hz(self) -> float:
        with suppress(ValueError):
            if 0 < (rate_hz := float(self._header.get("rate_hz", ""))) < 1e9:
                return rate_hz
        raise InputError("its header is damaged")

    def _sent(self) -> Iterator[RecordedMessage]:
        sent, restarted = None, False
        for topic, entry in self._entries():
            if topic == TO_ONBOARD:
                yield from self._if_whole(sent)
                sent, restarted = self._begun(entry, restarted), False
            elif topic == RESTARTS:
                restarted = True
            elif topic == PIXELS and sent and self.setup:
                camera = self.setup.camera
                depth, odd = divmod(len(entry.data), camera.width * camera.height)
                require(depth in (1, 2) and not odd, "a frame in it is not of its camera's size")
                sent.pixels = np.frombuffer(entry.data, f"<u{depth}").reshape(-1, camera.width)
            elif topic == FROM_ONBOARD and sent:
                sent.answers.append(decode(entry.data)[0])
        yield from self._if_whole(sent)

    @staticmethod
    def _if_whole(sent: RecordedMessage | None) -> list[RecordedMessage]:
        return [sent] if sent and (sent.answers or sent.pixels is not None) else []

    def _begun(self, entry: Entry, restarted: bool) -> RecordedMessage | None:
        message = None
        with suppress(InputError):
            message = decode(entry.data)[0]
        if isinstance(message, Configure):
            self.setup = message
        elif isinstance(message, Equip):
            self.equipment = message
        else:
            return RecordedMessage(entry.log_time / 1e9, entry.data, message, restarted)
        return None

    def _entries(self) -> Iterator[tuple[str, Entry]]:
        topics: dict[int, str] = {}
        with self._path.open("rb") as file:
            reader = StreamReader(file, validate_crcs=True, record_size_limit=MAX_RECORD_BYTES)
            try:
                for record in reader.records:
                    if isinstance(record, Header):
                        self.software = record.library
                    elif isinstance(record, Metadata) and record.name == "peewit":
                        self._take_header(record.metadata)
                    elif isinstance(record, Channel):
                        topics[record.id] = record.topic
                    elif isinstance(record, Entry):
                        yield topics.get(record.channel_id, ""), record
            except InputError:
                raise
            except _DAMAGE:
                require(self._header, "it is not a recording of Peewit's")
                require(not file.read(1), f"it is damaged, just before byte {file.tell():,}")
                if not self._told:
                    notice(f"{self._path} was cut short, and is read to its last whole record.")
                self._told = True

    def _take_header(self, header: dict[str, str]) -> None:
        version, self._header = header.get("version"), header
        require(version == str(VERSION), f"it is in version {version}; this Peewit reads {VERSION}")
