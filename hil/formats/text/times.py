"""The one way in for times, and the time scales that they come in.

Peewit holds an instant as an aware UTC datetime or, for ephemerides, as TDB seconds from J2000.
Leap seconds come from ERFA's table; none is assumed after its last.
"""

import re
from datetime import UTC, datetime, timedelta

# These return a status, where the wrappers warn of every future year.
from erfa import ufunc as erfa  # type: ignore[import-untyped]

from hil.formats.text.spellings import Reading, spelled
from onboard.interface.errors import InputError, require

SCALES = ("UTC", "TAI", "TT", "TDB", "GPS")
YEARS = (1957, 2200)

_ALIASES = {"Z": "UTC", "GMT": "UTC", "UTCG": "UTC", "TDT": "TT", "ET": "TDB", "GPST": "GPS"}
_NAMES = "|".join([*SCALES, *_ALIASES])
_LAST_WORD = re.compile(r"(.*[\dM.]) ?\(?(?![AP]M$)(UT1|(?<![A-Z])[A-Z]{1,5})\)?")
_FIRST_WORD = re.compile(rf"({_NAMES})[ =:]+(.*)")
_TT_AHEAD_S = {"TT": 0.0, "TAI": 32.184, "GPS": 51.184}
_J2000 = datetime(2000, 1, 1, 12)
_EXAMPLE = "2025-01-01T09:30:00Z"


def parse_time(text: str, scale: str = "UTC") -> datetime:
    """The instant in UTC. The text is in `scale`, unless it names its own or has an offset.

    A datetime has no leap second, so one is read as the second after it.
    """
    reading, scale = _read(text, scale)
    if scale == "UTC":
        return reading.minute.replace(tzinfo=UTC) + timedelta(seconds=reading.second)
    return from_tdb_s(_tdb_s(reading, scale))


def parse_tdb_s(text: str, scale: str = "UTC") -> float:
    """As `parse_time`, but in TDB seconds from J2000, which keep a leap second apart."""
    return _tdb_s(*_read(text, scale))


def to_tdb_s(when: datetime) -> float:
    """TDB seconds from J2000. A datetime with no time zone is in UTC."""
    utc = when.astimezone(UTC) if when.tzinfo else when
    minute = utc.replace(second=0, microsecond=0, tzinfo=None)
    return _tdb_s(Reading(minute, utc.second + utc.microsecond / 1e6), "UTC")


def from_tdb_s(tdb_s: float) -> datetime:
    """The UTC datetime of TDB seconds from J2000."""
    require(
        YEARS[0] - 1 < 2000 + tdb_s / 31_556_952 < YEARS[1] + 2,
        f"{tdb_s:g} s from J2000 is not in the years {YEARS[0]} to {YEARS[1]}",
    )
    tai = _J2000 + timedelta(seconds=tdb_s - _tdb_ahead_s(tdb_s) - _TT_AHEAD_S["TAI"])
    guess = tai - timedelta(seconds=_tai_ahead_s(tai))
    return (tai - timedelta(seconds=_tai_ahead_s(guess))).replace(tzinfo=UTC)


def time_scale(name: str) -> str:
    """The one of `SCALES` that goes by this name."""
    key = name.strip().upper()
    require(
        key in SCALES or key in _ALIASES,
        f"{name!r:.40} is not one of the time scales {', '.join(SCALES)}",
    )
    return _ALIASES.get(key, key)


def _read(text: str, scale: str) -> tuple[Reading, str]:
    body, named = _split(" ".join(text[:100].upper().replace("−", "-").split()))
    try:
        reading = spelled(body)
        own = time_scale(named) if reading and named else None
    except InputError as error:
        remedy = "; for a local time, give its offset, as in +03:00" * ("scales" in str(error))
        raise InputError(f"{text!r:.50}: {error}{remedy}") from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"{text!r:.50} is not a time: {error}") from None
    if reading is None:
        raise InputError(f"{text!r:.50} is not a time like {_EXAMPLE}")
    if reading.zoned:
        require(own in (None, "UTC"), f"{text!r:.50} has both an offset and {own}; keep one")
    scale = "UTC" if reading.zoned else own or time_scale(scale)
    if not YEARS[0] <= reading.minute.year <= YEARS[1]:
        raise InputError(f"{text!r:.50} must be from {YEARS[0]} to {YEARS[1]}")
    if reading.second >= 60 and not (scale == "UTC" and _is_leap(reading)):
        raise InputError(f"{text!r:.50} is not a time: that minute has only 60 seconds")
    return reading, scale


def _split(text: str) -> tuple[str, str | None]:
    """The time, and the name of the scale or zone that stands before or after it."""
    if match := _FIRST_WORD.fullmatch(text):
        return match[2], match[1]
    if match := _LAST_WORD.fullmatch(text):
        return match[1], match[2]
    return text, None


def _is_leap(reading: Reading) -> bool:
    step_s = _tai_ahead_s(reading.minute + timedelta(minutes=1)) - _tai_ahead_s(reading.minute)
    return step_s > 0.01 and reading.second < 60 + step_s


def _tdb_s(reading: Reading, scale: str) -> float:
    shown_s = (reading.minute - _J2000).total_seconds()
    if scale == "TDB":
        return shown_s + reading.second
    if scale == "UTC":
        shown_s, scale = shown_s + _tai_ahead_s(reading.minute), "TAI"
    tt_s = shown_s + (reading.second + _TT_AHEAD_S[scale])
    return tt_s + _tdb_ahead_s(tt_s)


def _tai_ahead_s(utc: datetime) -> float:
    """TAI − UTC."""
    return float(erfa.dat(utc.year, utc.month, utc.day, (utc.hour * 60 + utc.minute) / 1440)[0])


def _tdb_ahead_s(tt_s: float) -> float:
    """TDB − TT at the Earth's centre: under 2 ms, so either scale serves for its argument."""
    return float(erfa.dtdb(2451545.0, tt_s / 86400, 0.0, 0.0, 0.0, 0.0))
