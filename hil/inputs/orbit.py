"""Orbit files: a TLE, or an OMM as XML, JSON, CSV or keywords."""

import json
import re
from datetime import UTC, datetime
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from sgp4 import exporter, omm
from sgp4.api import Satrec
from sgp4.conveniences import sat_epoch_datetime

from groundsim.orbit import Elements
from hil.inputs.table import number, rows
from hil.inputs.text import about, read_text
from onboard.link.errors import InputError, require

_ANGLES = ("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_RANGES = {"MEAN_MOTION": (0.01, 20), "ECCENTRICITY": (0, 0.9999), "INCLINATION": (0, 180)}
_RANGES |= {"BSTAR": (-9, 9)} | dict.fromkeys(_ANGLES, (-360, 360))
# sgp4 wants these too. None moves the craft, and some would overflow a TLE's columns.
_UNUSED = {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": ""} | dict.fromkeys(
    ("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "NORAD_CAT_ID"), "0"
)
_UNUSED |= {"MEAN_MOTION_DOT": "0", "MEAN_MOTION_DDOT": "0"}


def load_orbit(path: str | PathLike[str], start: datetime | None = None) -> Elements:
    """The one orbit in a file, at `start` or else at its own epoch."""
    with about(path):
        text = read_text(Path(path)).strip()
        tle = _from_omm(text) if "MEAN_MOTION" in text.upper() else _from_lines(text)
        if start:
            return Elements(start, tle)
        try:
            epoch = sat_epoch_datetime(Satrec.twoline2rv(*tle)).astimezone(UTC)
        except (ValueError, OverflowError):
            raise InputError("the TLE's epoch cannot be read; were its spaces collapsed?") from None
        return Elements(epoch, tle)


def _from_lines(text: str) -> tuple[str, str]:
    lines = [line.strip() for line in text.splitlines()]
    pairs = [(a, b) for a, b in pairwise(filter(None, lines)) if (a[:2], b[:2]) == ("1 ", "2 ")]
    require(pairs, "it holds neither the two lines of a TLE nor an OMM with MEAN_MOTION")
    _require_one(len(pairs))
    return pairs[0]


def _from_omm(text: str) -> tuple[str, str]:
    try:
        records = _records(text)
    except (ElementTree.ParseError, json.JSONDecodeError) as error:
        raise InputError(f"it is not a valid OMM: {error}") from None
    _require_one(len(records))
    require(isinstance(records[0], dict), "it is not a valid OMM: expected a table of keys")
    fields = {key: str(value).strip() for key, value in records[0].items()}
    theory = fields.get("MEAN_ELEMENT_THEORY", "SGP4")
    require(theory in ("SGP4", "SGP/SGP4"), f"its elements are for {theory!r:.40}, not for SGP4")
    for key in ("EPOCH", *_RANGES):
        require(key in fields, f"the OMM has no {key}")
    values = {}
    for key, (low, high) in _RANGES.items():
        value = number(fields[key], f"check {key}")
        require(low <= value <= high, f"{key} must be from {low:g} to {high:g}")
        values[key] = value % 360 if key in _ANGLES else value
    satellite = Satrec()
    omm.initialize(satellite, _UNUSED | values | {"EPOCH": _epoch(fields["EPOCH"])})
    first, second = exporter.export_tle(satellite)
    return first, second


def _records(text: str) -> list[Any]:
    if text.startswith("<"):
        require("<!DOCTYPE" not in text, "an OMM has no DOCTYPE; remove it")
        # sgp4's own parser needs every optional block, and no namespace.
        segments = ElementTree.fromstring(text).iterfind(".//{*}segment")
        return [{e.tag.rpartition("}")[2]: e.text for e in each.iter()} for each in segments]
    if text.startswith(("[", "{")):
        loaded = json.loads(text)
        return loaded if isinstance(loaded, list) else [loaded]
    if re.search(r"MEAN_MOTION\s*=", text):
        messages = (part for part in text.split("CCSDS_OMM_VERS") if "MEAN_MOTION" in part)
        return [dict(re.findall(r"(?m)^ *(\w+) *=([^[\n]*)", message)) for message in messages]
    optional = ["MEAN_ELEMENT_THEORY"] * ("MEAN_ELEMENT_THEORY" in text.upper())
    keys = ["EPOCH", *_RANGES, *optional]
    table = rows(text, [key.lower() for key in keys])
    return [dict(zip(keys, cells, strict=True)) for _, cells in table]


def _epoch(text: str) -> str:
    """Either of the standard's forms of a time, in the one form that sgp4 reads."""
    try:
        if by_day := re.fullmatch(r"(\d{4}-\d{3})(T.*)", text):
            text = f"{datetime.strptime(by_day[1], '%Y-%j').date()}{by_day[2]}"
        epoch = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"EPOCH {text!r:.40} is not a time like 2012-01-25T02:30:00") from None
    require(1957 <= epoch.year <= 2056, "EPOCH must be from 1957 to 2056, as a TLE's is")
    return f"{epoch.astimezone(UTC) if epoch.tzinfo else epoch:%Y-%m-%dT%H:%M:%S.%f}"


def _require_one(count: int) -> None:
    require(count == 1, f"it holds {count} orbits; give a file with just one")
