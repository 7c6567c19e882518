"""`run.mcap`: every message that crossed the link, as its bytes in the protocol."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np
from mcap.exceptions import McapError
from mcap.records import Channel, Metadata
from mcap.records import Message as Entry
from mcap.stream_reader import StreamReader
from mcap.writer import Writer
from zstandard import ZstdError

from hil.inputs.footage import Footage, Shot
from hil.inputs.text import about
from hil.loop.ticks import Exchange
from onboard import __version__
from onboard.link.codec import decode, encode
from onboard.link.errors import InputError, require
from onboard.link.flight import Equip
from onboard.link.messages import Configure, Frame, Message

VERSION = 1
TO_ONBOARD, FROM_ONBOARD, PIXELS = "/to_onboard", "/from_onboard", "/pixels"


class Recorder(AbstractContextManager["Recorder"]):
    """Entries are stamped with their frame's own time."""

    def __init__(self, path: Path, rate_hz: float, with_frames: bool) -> None:
        self._file, self._with_frames = path.open("wb"), with_frames
        self._writer = Writer(self._file, enable_crcs=True)
        self._writer.start(library=f"peewit {__version__}")
        self._writer.add_metadata("peewit", {"version": str(VERSION), "rate_hz": repr(rate_hz)})
        encodings = {TO_ONBOARD: "msgpack", FROM_ONBOARD: "msgpack", PIXELS: "raw"}
        self._channels = {
            topic: self._writer.register_channel(topic, encoding, schema_id=0)
            for topic, encoding in encodings.items()
        }

    def __exit__(self, *_: object) -> None:
        with self._file:
            self._writer.finish()

    def add_setup(self, message: Message) -> None:
        self._add(TO_ONBOARD, encode(message), 0.0)

    def add(self, exchange: Exchange) -> None:
        tick = exchange.tick
        for message in tick.messages():
            self._add(TO_ONBOARD, encode(message), tick.t_s)
        if self._with_frames and tick.shot:
            self._add(PIXELS, tick.shot.pixels.tobytes(), tick.t_s)
        for message in exchange.answers:
            self._add(FROM_ONBOARD, encode(message), tick.t_s)

    def _add(self, topic: str, data: bytes, t_s: float) -> None:
        stamp = round(t_s * 1e9)
        self._writer.add_message(self._channels[topic], stamp, data, stamp)


def open_recording(path: Path) -> tuple[Footage, Configure]:
    """The frames of a recording that kept them, and the set-up that they were tracked with."""
    with about(path):
        entries = _entries(path)
        header, first, second, third = (next(entries, None) for _ in range(4))
        flown = isinstance(first, Equip) or isinstance(second, Equip)
        require(not flown, "it is of a run in closed loop, and only frames can be replayed")
        if not isinstance(header, dict) or not isinstance(first, Configure):
            raise InputError("it is not a recording of Peewit's")
        version = header.get("version")
        require(version == str(VERSION), f"it is in version {version}; this Peewit reads {VERSION}")
        require(
            isinstance(third, bytes), "it has no frames; make one that has with --record-frames"
        )
    setup, shape = first, (first.camera.height, first.camera.width)

    def shots() -> Iterator[Shot]:
        with about(path):
            frame = None
            for entry in _entries(path):
                if isinstance(entry, Frame):
                    frame = entry
                elif isinstance(entry, bytes) and frame is not None:
                    pixels = np.frombuffer(entry, f"<u{frame.bits // 8}").reshape(shape)
                    yield Shot(frame.frame, frame.t_s, pixels, frame.hints)

    return Footage(str(path), shape[1], shape[0], float(header["rate_hz"]), None, shots), setup


def _entries(path: Path) -> Iterator[dict[str, str] | Message | bytes]:
    """The header, then what was sent to the onboard module, in order."""
    topics: dict[int, str] = {}
    with path.open("rb") as file:
        try:
            for record in StreamReader(file, validate_crcs=True).records:
                if isinstance(record, Metadata) and record.name == "peewit":
                    yield record.metadata
                elif isinstance(record, Channel):
                    topics[record.id] = record.topic
                elif isinstance(record, Entry) and topics.get(record.channel_id) == PIXELS:
                    yield record.data
                elif isinstance(record, Entry) and topics.get(record.channel_id) == TO_ONBOARD:
                    yield decode(record.data)[0]
        except (McapError, ZstdError, struct.error, zlib.error, ValueError):
            raise InputError("it is not a recording, or is damaged or cut short") from None
