"""The ways in which people and programs write a date and a time of day."""

import re
from datetime import date, datetime, timedelta
from typing import NamedTuple

from onboard.interface.errors import require

_MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE", "JULY"),
    *("AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"),
)
_YEAR, _NAME, _DAY = r"(?P<year>\d{4})", r"(?P<name>[A-Z]{3,9})\.?", r"(?P<day>\d\d?)"
_DATES = (
    rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.]{_DAY}",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_YEAR}[-/:]?(?P<of_year>\d{{3}})",
    rf"{_YEAR}-?W(?P<week>\d\d)-?(?P<day>\d)",
    rf"{_YEAR}[- /]{_NAME}[- /]{_DAY}",
    rf"{_DAY}[- /]?{_NAME}[- /]?{_YEAR}",
    rf"{_NAME} {_DAY},? {_YEAR}",
    rf"{_DAY}\.(?P<month>\d\d?)\.{_YEAR}",  # wherever dots are used, the day comes first
    rf"(?P<first>\d\d?)[-/](?P<other>\d\d?)[-/]{_YEAR}",
)
_CLOCK = (
    r"(?P<hour>\d\d|\d(?!\d))(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d*)?))?)?"
    r" ?(?P<half>[AP]M)?"
    r" ?(?:(?:UTC|GMT)?(?P<sign>[-+])(?P<east_h>\d\d?)(?::?(?P<east_min>[0-5]\d))?)?"
)
_PREFIX = r"(?:A\.D\. |(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?"
_FORMS = [re.compile(rf"{_PREFIX}{each}(?:(?:[T_/: ]|, ){_CLOCK})?", re.ASCII) for each in _DATES]
_JULIAN = re.compile(r"(M?JD)[ =]*(\d{1,7})(?:[.,](\d*))?", re.ASCII)
_MJD_ZERO = datetime(1858, 11, 17)


class Reading(NamedTuple):
    """What a clock shows. The seconds stand apart, to hold a leap second and nanoseconds."""

    minute: datetime  # less any offset from Greenwich
    second: float
    zoned: bool = False


def spelled(text: str) -> Reading | None:
    """The reading that upper-case text spells, if any. Raises ValueError for an impossible one."""
    for form in _FORMS:
        if match := form.fullmatch(text):
            parts = {key: value for key, value in match.groupdict().items() if value}
            return _reading(_date(parts), parts)
    if match := _JULIAN.fullmatch(text):
        days = int(match[2]) - (2_400_000.5 if match[1] == "JD" else 0)
        minutes, second = divmod(float(f"0.{match[3] or 0}") * 86400, 60)
        return Reading(_MJD_ZERO + timedelta(days, minutes=minutes), second)
    return None


def _date(parts: dict[str, str]) -> date:
    year = int(parts["year"])
    if "of_year" in parts:
        day = date(year, 1, 1) + timedelta(int(parts["of_year"]) - 1)
        if day.year != year:
            raise ValueError(f"{year} has no day {parts['of_year']}")
        return day
    if "week" in parts:
        return date.fromisocalendar(year, int(parts["week"]), int(parts["day"]))
    if "first" in parts:
        low, high = sorted((int(parts["first"]), int(parts["other"])))
        require(high > 12 or low == high, "day and month could be either way; write YYYY-MM-DD")
        return date(year, low, high)
    month = _month(parts["name"]) if "name" in parts else int(parts["month"])
    return date(year, month, int(parts["day"]))


def _month(name: str) -> int:
    for number, month in enumerate(_MONTHS, start=1):
        if month.startswith(name):
            return number
    raise ValueError(f"there is no month {name}")


def _reading(day: date, parts: dict[str, str]) -> Reading:
    hour, minute, east_h, east_min = (
        int(parts.get(key, 0)) for key in ("hour", "minute", "east_h", "east_min")
    )
    second = float(parts.get("second", "0").replace(",", "."))
    if "half" in parts:
        if not 1 <= hour <= 12:
            raise ValueError("an hour with AM or PM must be in 1..12")
        hour = hour % 12 + 12 * (parts["half"] == "PM")
    if east_h > 14:
        raise ValueError("no time zone is over 14 hours from Greenwich")
    if (hour, minute, second) == (24, 0, 0):  # ISO's end of a day
        day, hour = day + timedelta(1), 0
    east = timedelta(hours=east_h, minutes=east_min) * (-1 if parts.get("sign") == "-" else 1)
    shown = datetime(day.year, day.month, day.day, hour, minute)
    return Reading(shown - east, second, "sign" in parts)
