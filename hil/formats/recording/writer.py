"""Writing a recording. Entries are stamped with their step's own time."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from mcap.writer import Writer
from numpy.typing import NDArray

from hil.formats.files.signature import SOFTWARE
from hil.formats.recording import FROM_ONBOARD, PIXELS, RESTARTS, TO_ONBOARD, VERSION
from hil.formats.results import commands, poses
from onboard.interface.control import Commands
from onboard.interface.messages import Message, Pose
from onboard.interface.telemetry import STAGES
from onboard.link.codec import encode

CHUNK_BYTES = 1 << 17  # the most that a kill can lose

_TIMING = ("latency_us", "link_us", "queue_us", *(f"{stage}_us" for stage in STAGES))
_PLOTTED = {
    "/pose": poses.COLUMNS,
    "/truth": poses.COLUMNS,
    "/commands": commands.COLUMNS,
    "/timing": _TIMING,
    RESTARTS: ("t_s",),
}
_TYPES = {"status": "string", "state": "string"}


class Recorder(AbstractContextManager["Recorder"]):
    def __init__(self, path: Path, rate_hz: float, with_frames: bool) -> None:
        self._file, self._with_frames = path.open("wb"), with_frames
        self._writer = Writer(self._file, chunk_size=CHUNK_BYTES, enable_crcs=True)
        self._writer.start(library=SOFTWARE)
        self._writer.add_metadata("peewit", {"version": str(VERSION), "rate_hz": repr(rate_hz)})
        self._channels: dict[str, int] = {}

    def __exit__(self, *_: object) -> None:
        with self._file:
            self._writer.finish()

    def add_setup(self, message: Message) -> None:
        self._add(TO_ONBOARD, encode(message), 0.0)

    def add_transaction(
        self, t_s: float, data: bytes, pixels: NDArray[Any] | None, answers: Sequence[Message]
    ) -> None:
        """In the order in which the flight software dealt with them."""
        self._add(TO_ONBOARD, data, t_s)
        if self._with_frames and pixels is not None:
            self._add(PIXELS, pixels.tobytes(), t_s)
        for message in answers:
            self._add(FROM_ONBOARD, encode(message), t_s)

    def add_restart(self, t_s: float) -> None:
        self._add_row(RESTARTS, {"t_s": t_s}, t_s)

    def add_pose(self, t_s: float, pose: Pose) -> None:
        self._add_row("/pose", poses.row_of(pose), t_s)

    def add_truth(self, t_s: float, pose: Pose) -> None:
        self._add_row("/truth", poses.row_of(pose), t_s)

    def add_commands(self, t_s: float, sent: Commands) -> None:
        self._add_row("/commands", commands.row_of(sent), t_s)

    def add_timing(self, t_s: float, times_s: Sequence[float]) -> None:
        """The latency, the link, the queue, and then each of `STAGES` if they are known."""
        times_us = [round(each * 1e6, 1) for each in times_s]
        self._add_row("/timing", dict(zip(_TIMING, times_us, strict=False)), t_s)

    def _add_row(self, topic: str, row: Mapping[str, object], t_s: float) -> None:
        known = {
            name: int(value) if isinstance(value, bool) else value
            for name, value in row.items()
            if value is not None and not (isinstance(value, float) and math.isnan(value))
        }
        self._add(topic, json.dumps(known, separators=(",", ":")).encode(), t_s)

    def _add(self, topic: str, data: bytes, t_s: float) -> None:
        if topic not in self._channels:
            self._channels[topic] = self._register(topic)
        stamp = round(t_s * 1e9)
        self._writer.add_message(self._channels[topic], stamp, data, stamp)

    def _register(self, topic: str) -> int:
        name = f"peewit.{topic[1:]}"
        if topic in _PLOTTED:
            schema = self._writer.register_schema(name, "jsonschema", _schema(_PLOTTED[topic]))
            return self._writer.register_channel(topic, "json", schema)
        schema = self._writer.register_schema(name, "", b"")  # some viewers need one, even empty
        return self._writer.register_channel(topic, "raw" if topic == PIXELS else "msgpack", schema)


def _schema(columns: Sequence[str]) -> bytes:
    properties = {name: {"type": _TYPES.get(name, "number")} for name in columns}
    return json.dumps({"type": "object", "properties": properties}).encode()
