"""An OMM's keys as people title them, such as `Mean Motion (rev/day)`, and the keys' units."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from hil.formats.text.times import SCALES
from onboard.interface.errors import require

# Each key's titles, in the form that `_letters` gives.
_TITLES = {
    "EPOCH": "epoch(time|date)?",
    "MEAN_MOTION": "meanmotion",
    "ECCENTRICITY": "ecc(entricity)?",
    "INCLINATION": "inc(l|lination)?",
    "RA_OF_ASC_NODE": "raan|(ra|rightascension)(of)?(the)?asc(ending)?node",
    "ARG_OF_PERICENTER": "arg(ument)?(of)?peri(center|centre|gee|apsis)",
    "MEAN_ANOMALY": "meananomaly",
    "BSTAR": "bstar(drag)?(term)?",
    "OBJECT_NAME": "(object|satellite)?name",
    "NORAD_CAT_ID": "norad|(norad(cat)?|(norad|satellite)?catalog(ue)?)(id|no|number)",
    "OBJECT_ID": "objectid|cospar(id)?|int(l|ernational)des(ignator)?",
    "TIME_SYSTEM": "time(system|scale)",
    "CENTER_NAME": "cent(er|re)name",
    "REF_FRAME": "ref(erence)?frame",
    "REF_FRAME_EPOCH": "(ref(erence)?)?frameepoch",
    "MEAN_ELEMENT_THEORY": "meanelements?theory",
    "EPHEMERIS_TYPE": "ephemeristype",
}
_DEGREES = ("deg", "deg(ree)?s?")
_UNITS = {  # the standard's, and its spellings
    "MEAN_MOTION": ("rev/day", "(rev(olution)?s?|orbits?|1)(per)?d(ay)?"),
    "INCLINATION": _DEGREES,
    "RA_OF_ASC_NODE": _DEGREES,
    "ARG_OF_PERICENTER": _DEGREES,
    "MEAN_ANOMALY": _DEGREES,
    "BSTAR": ("1/ER", "(1|per)?(er|re|earthradi(i|us))1?"),
}
# What may follow a key in a title. Anything else makes it another key, as in MEAN_MOTION_DOT.
_ANY_UNIT = "(deg|rad|rev|orbit|per|1|er|earth).{0,20}"
_ANY_SCALE = "|".join(SCALES).lower()
_PATTERNS = {
    key: re.compile(rf"(?:{titles})(?:(?:in)?(?P<unit>{unit}))?")
    for key, titles in _TITLES.items()
    for unit in [_ANY_UNIT if key in _UNITS else _ANY_SCALE if key == "EPOCH" else ""]
}


class Column(NamedTuple):
    title: str
    unit: str  # or the epoch's time scale; empty if the title has none


def columns(titles: Iterable[str]) -> dict[str, Column]:
    """By their keys. Of two titles for one key, the standard's own wins, or else the first."""
    found: dict[str, Column] = {}
    for title in titles:
        letters = _letters(title)
        for key, pattern in _PATTERNS.items():
            if (match := pattern.fullmatch(letters)) and (key not in found or title.upper() == key):
                found[key] = Column(title, match["unit"] or "")
    return found


def star_spelt(text: str) -> str:
    """With `B*` as BSTAR. A title loses its signs, and a plain B is the ballistic coefficient."""
    return re.sub(r"(?i)(?<![\w/])B ?\*", "BSTAR", text)


def check_unit(key: str, unit: str) -> None:
    """Refuse a unit that is stated, and is not the standard's."""
    if key in _UNITS and (letters := _letters(unit)):
        standard, spellings = _UNITS[key]
        require(re.fullmatch(spellings, letters), f"{key} must be in {standard}, not {unit!r:.40}")


def _letters(text: str) -> str:
    return re.sub(r"[\W_º]+", "", star_spelt(text[:100]).lower())
