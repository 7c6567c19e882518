"""CCSDS orbit mean-elements messages (OMM): as keywords, XML, JSON or CSV."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import cache

from sgp4 import exporter, omm
from sgp4.api import Satrec

from groundsim.orbits.frames import SAME_AXES
from hil.formats.files.reading import about
from hil.formats.orbit.ccsds import keyword, leaves, unit_of, xml_segments
from hil.formats.orbit.omm_titles import check_unit, columns, star_spelt
from hil.formats.text.table import find_table, misspelling, number
from hil.formats.text.times import parse_time, time_scale
from onboard.interface.errors import InputError, require

Record = dict[str, str]  # by upper-case key, with no empty value; a stated unit is `KEY UNIT`

NAMES = ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID")

_ANGLES = ("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_RANGES = {"MEAN_MOTION": (0.01, 20), "ECCENTRICITY": (0, 0.9999), "INCLINATION": (0, 180)}
_RANGES |= {"BSTAR": (-9, 9)} | dict.fromkeys(_ANGLES, (-360, 360))
_NEEDED = ("EPOCH", *_RANGES)
# What makes elements SGP4's, wherever the message states it.
_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "TLE"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
}
_TIMES = ("EPOCH", "REF_FRAME_EPOCH", "TIME_SYSTEM")
_KEYS = ("CCSDS_OMM_VERS", "EPHEMERIS_TYPE", *_TIMES, *NAMES, *_RANGES, *_CONVENTIONS)
# sgp4 wants these too. None moves the craft, and some would overflow a TLE's columns.
_UNUSED = {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": ""} | dict.fromkeys(
    ("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "NORAD_CAT_ID"), "0"
)
_UNUSED |= {"MEAN_MOTION_DOT": "0", "MEAN_MOTION_DDOT": "0"}


def is_omm(text: str) -> bool:
    return bool(re.search(r"(?i)MEAN_MOTION|MEAN_ELEMENT_THEORY|CCSDS_OMM_VERS", text))


def is_titled_in_words(text: str) -> bool:
    """Whether it has titles such as `Mean Motion`. A comment above a TLE may have them too."""
    if text.startswith(("[", "{")):
        return _count_needed(re.findall(r'"([^"\n]{1,100})"\s*:', text[: 1 << 14])) >= 3
    return _count_needed(find_table(text, _count_needed).titles) >= 3


def records(text: str) -> list[Record]:
    found: Iterable[Record]
    if text.startswith("<"):
        found = _from_xml(text)
    elif text.startswith(("[", "{")) or re.search(r'(?i)"MEAN_MOTION"\s*:', text):
        found = _from_json(text)
    elif re.search(r"(?im)^[ \t]*(EPOCH|MEAN_MOTION|CCSDS_OMM_VERS)[ \t]*=", text):
        found = _from_keywords(text)
    else:
        found = _from_table(text)
    filled = [{key: value for key, value in each.items() if value} for each in found]
    require(filled, "the OMM holds no orbit")
    return filled


def _epoch(record: Record) -> datetime:
    """SGP4's elements are in the TEME of this time, so the frame can have no other epoch."""
    require("EPOCH" in record, "the OMM has no EPOCH")
    epoch = _time(record, "EPOCH")
    require(
        "REF_FRAME_EPOCH" not in record
        or abs(_time(record, "REF_FRAME_EPOCH") - epoch) <= SAME_AXES,
        "its elements are not for SGP4: REF_FRAME_EPOCH is over a day from EPOCH, and SGP4's "
        "frame is TEME of date; remove the key if that is the frame, or give an OEM",
    )
    return epoch


def _time(record: Record, key: str) -> datetime:
    with about(key):
        stated = {
            time_scale(record[each]) for each in record.keys() & {"TIME_SYSTEM", "EPOCH UNIT"}
        }
        require(len(stated) < 2, f"it is said to be in both {' and '.join(sorted(stated))}")
        return parse_time(record[key], min(stated, default="UTC"))


def as_tle(record: Record) -> tuple[str, str]:
    for key, allowed in _CONVENTIONS.items():
        value = record.get(key, allowed[0])
        require(value.upper() in allowed, f"its elements are not for SGP4: {key} is {value!r:.40}")
    require(record.get("EPHEMERIS_TYPE") != "4", "its elements are for SGP4-XP, not for SGP4")
    values = {}
    for key, (low, high) in _RANGES.items():
        require(key in record, f"the OMM has no {key}")
        check_unit(key, record.get(f"{key} UNIT", ""))
        amount = number(record[key], f"check {key}")
        require(low <= amount <= high, f"{key} must be from {low:g} to {high:g}")
        values[key] = amount % 360 if key in _ANGLES else amount
    values["BSTAR"] = round(values["BSTAR"], 14)  # the least that a TLE's columns hold
    when = _epoch(record)
    require(when.year <= 2056, "EPOCH must be from 1957 to 2056, as a TLE's is")
    satellite = Satrec()
    omm.initialize(satellite, _UNUSED | values | {"EPOCH": f"{when:%Y-%m-%dT%H:%M:%S.%f}"})
    first, second = exporter.export_tle(satellite)
    return first, second


def _from_xml(text: str) -> Iterator[Record]:
    for segment in xml_segments(text, "OMM"):
        units = {each.tag: each.get("units", "") for each in segment.iter()}
        yield _with_units(leaves(segment), units)


def _from_json(text: str) -> Iterator[Record]:
    try:
        loaded = json.loads(text)
    except ValueError as error:
        raise InputError(f"it is not a valid OMM in JSON: {error}") from None
    tables = loaded if isinstance(loaded, list) else [loaded]
    require(all(isinstance(each, dict) for each in tables), "it is not a valid OMM: expected keys")
    columns_of = cache(columns)  # a catalogue repeats the same keys for each object
    for table in tables:
        found = columns_of(tuple(key for key, value in table.items() if value is not None))
        record = {key: str(table[each.title]).strip() for key, each in found.items()}
        yield _with_units(record, {key: each.unit for key, each in found.items()})


def _from_keywords(text: str) -> list[Record]:
    """A key that comes again opens the next message."""
    found: list[Record] = [{}]
    for line in text.splitlines():
        key, value = keyword(line) or ("", "")
        if key in _KEYS:
            if key in found[-1]:
                require({"EPOCH", "MEAN_ANOMALY"} <= found[-1].keys(), f"the OMM gives {key} twice")
                found.append({})
            found[-1] |= _with_units({key: value}, {key: unit_of(line)})
    return found


def _from_table(text: str) -> Iterator[Record]:
    table = find_table(star_spelt(text), _count_needed)
    found = columns(table.titles)
    titles = [each.title for each in found.values()]
    if missing := [key for key in _NEEDED if key not in found]:
        advice = misspelling([key.lower() for key in missing], set(table.titles) - set(titles))
        raise InputError(f"its table of elements has no column for {' or '.join(missing)}{advice}")
    units = {key: each.unit for key, each in found.items()}
    # From a line earlier, since the header may end with a row of units, and all of those matter.
    for line, cells in replace(table, header_line=table.header_line - 1).rows(titles):
        record = dict(zip(found, cells, strict=True))
        if re.search(r"\d", record["EPOCH"]):
            yield _with_units(record, units)
        elif line <= table.header_line + 1:  # a later row with no time is a total or a note
            units |= {key: cell for key, cell in record.items() if cell and _is_unit(key, cell)}


def _is_unit(key: str, cell: str) -> bool:
    """Of a cell under the header, which may describe its column in other ways."""
    return bool(columns([f"{key} {cell}"]).get(key))


def _count_needed(titles: list[str]) -> int:
    return len(columns(titles).keys() & _NEEDED)


def _with_units(record: Record, units: Record) -> Record:
    """They are kept to be checked with the values, so that another object's do no harm."""
    return record | {f"{key} UNIT": unit for key, unit in units.items() if unit}
