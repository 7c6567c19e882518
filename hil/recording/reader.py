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
from mcap.records import Channel, Metadata
from mcap.records import Message as Entry
from mcap.stream_reader import StreamReader
from numpy.typing import NDArray
from zstandard import ZstdError

from hil.console import notice
from hil.inputs.footage.shots import Footage, Shot
from hil.inputs.text.reading import about
from hil.loop.ticks import Dispatch, Parcel, Tick
from hil.recording import FROM_ONBOARD, PIXELS, RESTARTS, TO_ONBOARD, VERSION
from onboard.link.codec import decode
from onboard.link.errors import InputError, require
from onboard.link.flight import Equip, Readings
from onboard.link.messages import Configure, Frame, Message, Refusal
from onboard.link.telemetry import Timing

MAX_RECORD_BYTES = 300 << 20
_DAMAGE = (McapError, ZstdError, struct.error, zlib.error, ValueError, OverflowError, MemoryError)


@dataclass
class _Sent:
    """One message to the module, and what came of it."""

    t_s: float
    data: bytes
    message: Message | None  # None if a fault left it unreadable
    after_restart: bool
    pixels: NDArray[Any] | None = None
    answers: list[Message] = field(default_factory=list)

    @property
    def shot(self) -> Shot | None:
        if isinstance(self.message, Frame) and self.pixels is not None:
            return Shot(self.message.frame, self.t_s, self.pixels, self.message.hints)
        return None

    @property
    def refusal(self) -> Refusal | None:
        return next((each for each in self.answers if isinstance(each, Refusal)), None)


class Recording:
    def __init__(self, path: Path) -> None:
        self._path, self._header, self._told = path, dict[str, str](), False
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
        """Its frames alone, less any that the module refused."""

        def shots() -> Iterator[Shot]:
            with about(self._path):
                for sent in self._sent():
                    if sent.shot and (not sent.refusal or sent.refusal.cause == "superseded"):
                        yield sent.shot

        if not self.setup:
            return None
        camera = self.setup.camera
        return Footage(str(self._path), camera.width, camera.height, self.rate_hz, None, shots)

    def dispatches(self) -> Iterator[Dispatch]:
        """The messages that the module worked on, byte for byte, with the answers to expect."""
        number = -1
        with about(self._path):
            heeded = (s for s in self._sent() if not s.refusal or s.refusal.cause != "superseded")
            for owner, (t_s, same_time) in enumerate(itertools.groupby(heeded, lambda s: s.t_s)):
                group = list(same_time)
                shot = next((sent.shot for sent in group if sent.shot), None)
                cycles = [s.message.cycle for s in group if isinstance(s.message, Readings)]
                number = shot.frame if shot else cycles[0] if cycles else number + 1
                answers = (a for sent in group for a in sent.answers if not isinstance(a, Timing))
                parcels = [Parcel(owner, t_s, type(s.message), s.data, s.pixels) for s in group]
                refused = any(sent.refusal for sent in group)
                restart = any(sent.after_restart for sent in group)
                tick = Tick(number, t_s, shot, expected=tuple(answers))
                yield Dispatch(tick, parcels, (), refused, restart, restart)

    def _rate_hz(self) -> float:
        with suppress(ValueError):
            if 0 < (rate_hz := float(self._header.get("rate_hz", ""))) < 1e9:
                return rate_hz
        raise InputError("its header is damaged")

    def _sent(self) -> Iterator[_Sent]:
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
    def _if_whole(sent: _Sent | None) -> list[_Sent]:
        return [sent] if sent and (sent.answers or sent.pixels is not None) else []

    def _begun(self, entry: Entry, restarted: bool) -> _Sent | None:
        message = None
        with suppress(InputError):
            message = decode(entry.data)[0]
        if isinstance(message, Configure):
            self.setup = message
        elif isinstance(message, Equip):
            self.equipment = message
        else:
            return _Sent(entry.log_time / 1e9, entry.data, message, restarted)
        return None

    def _entries(self) -> Iterator[tuple[str, Entry]]:
        topics: dict[int, str] = {}
        with self._path.open("rb") as file:
            reader = StreamReader(file, validate_crcs=True, record_size_limit=MAX_RECORD_BYTES)
            try:
                for record in reader.records:
                    if isinstance(record, Metadata) and record.name == "peewit":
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
