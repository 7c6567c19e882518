"""Orbit files: TLEs, an OMM, an OEM, or the design of `peewit coverage`."""

import json
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundsim.orbits.elements import Elements
from groundsim.orbits.frames import to_teme
from groundsim.orbits.propagation import Trajectory
from groundsim.orbits.tle import Identity, identity_of, standard_lines
from hil.formats.files.reading import about
from hil.formats.orbit import omm
from hil.formats.orbit.designed import FORMAT, designed_orbit
from hil.formats.orbit.objects import Names, choose
from hil.formats.orbit.oem import Segment, is_oem, parse_oem
from hil.formats.text.reading import read_text
from hil.formats.text.times import from_tdb_s, to_tdb_s
from onboard.interface.errors import InputError, require

_TLE_LINE = re.compile(r"([12])\s+([A-Z]?\d+)[A-Z]?\s+(.{25,})", re.I)
_OTHER_MESSAGES = {"AEM": "attitudes", "APM": "an attitude", "TDM": "tracking data"}
_MAX_FLIGHT_S = 3600.0  # from an OEM's nearest state


class _Set(NamedTuple):
    """One element set. Only the chosen object's are read, so another's fault does no harm."""

    names: Names
    read: Callable[[], tuple[str, str]]


def load_orbit(path: str | PathLike[str], start: datetime | None = None) -> Elements:
    """The orbit in a file, at `start` or else at its own epoch. `FILE#NAME` picks an object."""
    file, name = split_name(path)
    with about(file):
        require(start is None or start.tzinfo, "start needs its time zone")
        text = read_text(file).strip()
        if text.startswith("{") and f'"{FORMAT}"' in text:
            return designed_orbit(_json(text), name, start)
        if is_oem(text):
            segments = parse_oem(text)
            chosen = choose([(each.name, "", each.object_id) for each in segments], name)
            return _from_segments([segments[index] for index in chosen], start)
        sets = list(_omm_sets(text) if omm.is_omm(text) else _tle_sets(text))
        if not sets:
            require(omm.is_titled_in_words(text), _what_else(text))
            sets = list(_omm_sets(text))
        chosen = choose([each.names for each in sets], name)
        return _nearest([sets[index] for index in chosen], start)


def split_name(path: str | PathLike[str]) -> tuple[Path, str | None]:
    """The file and the object's name in `FILE#NAME`. Either may itself hold a `#`."""
    text = fspath(path)
    for mark in [len(text), *(k for k in reversed(range(len(text))) if text[k] == "#")]:
        with about(text):
            if Path(text[:mark]).is_file():
                return Path(text[:mark]), text[mark + 1 :].strip() or None
    return Path(text), None


def _json(text: str) -> dict[str, object]:
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(f"it is not valid JSON: {error}") from None


def _what_else(text: str) -> str:
    if message := re.search(r"CCSDS_(\w{3})_VERS", text.upper()):
        holds = _OTHER_MESSAGES.get(message[1], "neither mean elements nor an ephemeris")
        return f"it is a CCSDS {message[1]}, which holds {holds}; give a TLE, an OMM or an OEM"
    return "it holds neither the two lines of a TLE, nor an OMM, an OEM or a designed orbit"


def _omm_sets(text: str) -> Iterator[_Set]:
    for record in omm.records(text):
        name, catalogue, launch = (record.get(key, "") for key in omm.NAMES)
        yield _Set((name, catalogue, launch), partial(omm.as_tle, record))


def _tle_sets(text: str) -> Iterator[_Set]:
    """One line that looks right makes a pair, so that a damaged set is refused, not skipped."""
    lines = [(k, line.strip()) for k, line in enumerate(text.splitlines(), start=1) if line.strip()]
    name, index = "", 0
    while index < len(lines):
        place, line = lines[index]
        pair = [each for _, each in lines[index : index + 2]]
        matches = [_TLE_LINE.match(each) for each in pair]
        if [each[:2].rstrip() for each in pair] == ["1", "2"] and any(matches):
            number = next(filter(None, matches))[2]
            yield _Set((name, number, identity_of(pair).designator), partial(_lines, place, pair))
            name, index = "", index + 2
        else:
            require(not matches[0], f"line {place} is one line of a TLE, without the other")
            name, index = "" if line.startswith("#") else line.removeprefix("0 "), index + 1


def _lines(place: int, pair: list[str]) -> tuple[str, str]:
    with about(f"from line {place}"):
        return standard_lines(pair)


def _nearest(sets: list[_Set], start: datetime | None) -> Elements:
    """Of one object's sets, that nearest the start, or the newest. The later one wins a tie."""
    tles = [each.read() for each in sets]
    by_epoch = {_epoch(tle[0]): index for index, tle in enumerate(tles)}
    epoch = min(by_epoch, key=lambda each: abs(each - start)) if start else max(by_epoch)
    chosen = by_epoch[epoch]
    # A history may name its object only once.
    names, _, designators = zip(*(each.names for each in (sets[chosen], *sets)), strict=True)
    identity = Identity(next(filter(None, names), ""), next(filter(None, designators), ""))
    return Elements(start or epoch, tles[chosen]).named(identity)


def _epoch(line: str) -> datetime:
    year = int(line[18:20])
    new_year = datetime(year + (2000 if year < 57 else 1900), 1, 1, tzinfo=UTC)
    return new_year + timedelta(days=float(line[20:32]) - 1)


def _from_segments(segments: list[Segment], start: datetime | None) -> Elements:
    """The nearest state, flown to the start under J₂."""
    centres = sorted({each.centre for each in segments})
    require("EARTH" in centres, f"its orbit is about {', '.join(centres)}, not about the Earth")
    segments = [each for each in segments if each.centre == "EARTH"]
    spans = np.array([each.usable_tdb_s for each in segments])
    tdb_s = to_tdb_s(start) if start else float(spans.min())
    # After a manoeuvre's instant, the later segment is the one that goes on.
    covering = np.flatnonzero((spans[:, 0] - 1e-5 <= tdb_s) & (tdb_s <= spans[:, 1] + 1e-5))
    ends = (" to ".join(f"{from_tdb_s(s):%Y-%m-%dT%H:%M:%SZ}" for s in span) for span in spans[:3])
    require(len(covering), f"the start is outside the times that it covers: {', '.join(ends)}")
    segment = segments[covering[-1]]
    index = np.abs(segment.tdb_s - tdb_s).argmin()
    flight_s, when = tdb_s - segment.tdb_s[index], from_tdb_s(segment.tdb_s[index])
    require(abs(flight_s) <= _MAX_FLIGHT_S, "it has no state within an hour of the start")
    with about(f"the state at {when:%Y-%m-%dT%H:%M:%SZ}"):
        in_teme = to_teme(segment.frame, when, segment.states[index], segment.frame_epoch)
        nearest = Elements.from_state(when, *in_teme)
    state = Trajectory(nearest, flight_s).state(flight_s) if flight_s else nearest.state()
    identity = Identity(segment.name, segment.object_id)
    return Elements.from_state(start or from_tdb_s(tdb_s), *state).named(identity)
