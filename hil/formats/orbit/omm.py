"""CCSDS orbit mean-elements messages (OMM): as keywords, XML, JSON or CSV."""

import json
import re
from datetime import datetime

from sgp4 import exporter, omm
from sgp4.api import Satrec

from groundsim.orbits.frames import SAME_AXES
from hil.formats.files.reading import about
from hil.formats.orbit.ccsds import keyword, leaves, xml_segments
from hil.formats.text.table import number, rows
from hil.formats.text.times import parse_time
from onboard.interface.errors import InputError, require

Record = dict[str, str]  # by upper-case key, with no empty value

NAMES = ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID")

_ANGLES = ("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_RANGES = {"MEAN_MOTION": (0.01, 20), "ECCENTRICITY": (0, 0.9999), "INCLINATION": (0, 180)}
_RANGES |= {"BSTAR": (-9, 9)} | dict.fromkeys(_ANGLES, (-360, 360))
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


def records(text: str) -> list[Record]:
    if text.startswith("<"):
        found = [leaves(each) for each in xml_segments(text, "OMM")]
    elif text.startswith(("[", "{")) or re.search(r'(?i)"MEAN_MOTION"\s*:', text):
        found = _from_json(text)
    elif re.search(r"(?im)^[ \t]*(EPOCH|MEAN_MOTION|CCSDS_OMM_VERS)[ \t]*=", text):
        found = _from_keywords(text)
    else:
        found = _from_table(text)
    require(found, "the OMM holds no orbit")
    return [{key: value for key, value in each.items() if value} for each in found]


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
        return parse_time(record[key], record.get("TIME_SYSTEM", "UTC"))


def as_tle(record: Record) -> tuple[str, str]:
    for key, allowed in _CONVENTIONS.items():
        value = record.get(key, allowed[0])
        require(value.upper() in allowed, f"its elements are not for SGP4: {key} is {value!r:.40}")
    require(record.get("EPHEMERIS_TYPE") != "4", "its elements are for SGP4-XP, not for SGP4")
    values = {}
    for key, (low, high) in _RANGES.items():
        require(key in record, f"the OMM has no {key}")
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


def _from_json(text: str) -> list[Record]:
    try:
        loaded = json.loads(text)
    except ValueError as error:
        raise InputError(f"it is not a valid OMM in JSON: {error}") from None
    tables = loaded if isinstance(loaded, list) else [loaded]
    require(all(isinstance(each, dict) for each in tables), "it is not a valid OMM: expected keys")
    return [
        {
            key.strip().upper(): str(value).strip()
            for key, value in each.items()
            if value is not None
        }
        for each in tables
    ]


def _from_keywords(text: str) -> list[Record]:
    """A key that comes again opens the next message."""
    found: list[Record] = [{}]
    for key, value in filter(None, map(keyword, text.splitlines())):
        if key in _KEYS:
            if key in found[-1]:
                require({"EPOCH", "MEAN_ANOMALY"} <= found[-1].keys(), f"the OMM gives {key} twice")
                found.append({})
            found[-1][key] = value
    return found


def _from_table(text: str) -> list[Record]:
    header = next((line for line in text.upper().splitlines() if "ECCENTRICITY" in line), "")
    keys = [key for key in _KEYS if key in ("EPOCH", *_RANGES, *re.findall(r"\w+", header))]
    table = rows(text, [key.lower() for key in keys])
    found = [dict(zip(keys, cells, strict=True)) for _, cells in table]
    return [each for each in found if re.search(r"\d", each["EPOCH"])]  # not units, nor a total
