"""CCSDS orbit ephemeris messages (OEM), as keywords or as XML."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from hil.formats.files.reading import about
from hil.formats.orbit.ccsds import keyword, leaves, xml_segments
from hil.formats.text.table import number
from hil.formats.text.times import parse_tdb_s, parse_time, time_scale
from onboard.interface.errors import InputError, require

_COLUMNS = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_MARK = re.compile(r"^[ \t]*CCSDS_OEM_VERS|<(\w+:)?(oem|stateVector)\b", re.I | re.M)
_CLOCK = re.compile(r"\d\d?:\d\d")


@dataclass(frozen=True)
class Segment:
    """A stretch of one object's path, with no manoeuvre inside it."""

    name: str
    object_id: str
    centre: str  # this and the frame are in upper case, and otherwise as the file names them
    frame: str
    frame_epoch: datetime | None  # without one, a frame of date is that of each state's time
    time_system: str  # of the file's own times
    tdb_s: NDArray[np.float64]  # from J2000, rising
    states: NDArray[np.float64]  # a row for each time: position in m, then velocity in m/s
    usable_tdb_s: tuple[float, float]  # any states outside this serve only to interpolate


@dataclass
class _Block:
    """A segment as text. Each row comes with its place in the file."""

    meta: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[str, list[str]]] = field(default_factory=list)


def is_oem(text: str) -> bool:
    return bool(_MARK.search(text))


def parse_oem(text: str) -> list[Segment]:
    """Every segment, in the file's order. Accelerations and covariances are passed over."""
    require(is_oem(text), "it is not an OEM, which starts with CCSDS_OEM_VERS")
    blocks = list(_from_xml(text)) if text.lstrip().startswith("<") else _from_keywords(text)
    require(blocks, "the OEM has no segment")
    return [_segment(block, f"segment {count}") for count, block in enumerate(blocks, start=1)]


def _from_keywords(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    part = "header"
    for count, line in enumerate(text.splitlines(), start=1):
        cells = line.split()
        word = cells[0].upper() if cells else "COMMENT"
        if word == "META_START":
            blocks.append(_Block())
            part = "meta"
        elif word in ("META_STOP", "COVARIANCE_STOP") and blocks:
            part = "data"
        elif word.startswith(("COVARIANCE_START", "CCSDS_OEM_VERS")):
            part = "header"
        elif word.startswith("COMMENT") or part == "header":
            continue
        elif part == "data":
            if len(cells) > 1 and _CLOCK.match(cells[1]):  # a space in place of the T
                cells[:2] = [" ".join(cells[:2])]
            blocks[-1].rows.append((f"line {count}", cells))
        elif pair := keyword(line):
            blocks[-1].meta[pair[0]] = pair[1]
        else:
            raise InputError(f"line {count} is not like KEY = value; is META_STOP missing?")
    return blocks


def _from_xml(text: str) -> Iterator[_Block]:
    for segment in xml_segments(text, "OEM"):
        meta = segment.find("METADATA")
        block = _Block({} if meta is None else leaves(meta))
        for count, vector in enumerate(segment.iter("STATEVECTOR"), start=1):
            units = {each.get("units", "km").lower() for each in vector}
            require(units <= {"km", "km/s", "km/s**2"}, f"state {count} must be in km and km/s")
            cells = leaves(vector)
            block.rows.append((f"state {count}", [cells[key] for key in _COLUMNS if key in cells]))
        yield block


def _segment(block: _Block, place: str) -> Segment:
    meta = block.meta
    with about(place):
        for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"):
            require(meta.get(key), f"it has no {key}")
        scale = time_scale(meta["TIME_SYSTEM"])
        table = _table(block.rows, scale)
        first, last = (
            parse_tdb_s(meta[key], scale) if meta.get(key) else float(end)
            for key, end in (("USEABLE_START_TIME", -np.inf), ("USEABLE_STOP_TIME", np.inf))
        )
        usable = max(first, float(table[0, 0])), min(last, float(table[-1, 0]))
        require(usable[0] <= usable[1], "none of its states is within its USEABLE times")
        with about("REF_FRAME_EPOCH"):
            epoch = parse_time(stated, scale) if (stated := meta.get("REF_FRAME_EPOCH")) else None
    return Segment(
        name=meta.get("OBJECT_NAME", ""),
        object_id=meta.get("OBJECT_ID", ""),
        centre=meta["CENTER_NAME"].upper(),
        frame=meta["REF_FRAME"].upper(),
        frame_epoch=epoch,
        time_system=scale,
        tdb_s=table[:, 0],
        states=table[:, 1:] * 1e3,
        usable_tdb_s=usable,
    )


def _table(rows: list[tuple[str, list[str]]], scale: str) -> NDArray[np.float64]:
    require(rows, "it has no states")
    table: list[list[float]] = []
    for place, cells in rows:
        with about(place):
            require(len(cells) in (7, 10), "expected a time, a position and a velocity")
            row = [parse_tdb_s(cells[0], scale)]
            row += [number(cell, "check the state") for cell in cells[1:7]]
            require(max(map(abs, row)) < 1e15, "the state is too large to be in km and km/s")
            if table and row == table[-1]:
                continue
            require(not table or row[0] > table[-1][0], "its time is not after the one before")
        table.append(row)
    return np.array(table)
