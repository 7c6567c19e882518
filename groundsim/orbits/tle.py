"""Two-line element sets as they arrive from mail, web pages and print, put back in their columns.

sgp4 reads misplaced columns as other numbers, and says nothing.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from sgp4.io import compute_checksum

from onboard.interface.errors import InputError, require

_NUMBER = r"(?P<number>[A-Z]\d{4}|\d{1,5})"
_POWER = r"[-+]?\d{5}[-+ ]\d\d?"  # a mantissa after an implied point, and a power of ten
_FIRST = re.compile(
    rf"1 {_NUMBER} ?(?P<kind>[A-Z]?) (?:(?P<launch>[\dA-Z ]{{1,8}}?) )??"
    r"(?P<year>\d\d)(?P<day>\d{3}| \d\d?)(?P<fraction>\.\d{8}) (?P<rate>[-+]?0?\.\d{8}) "
    rf"(?:(?P<curve>{_POWER}) )?(?P<drag>{_POWER})(?: (?P<theory>\d))?(?P<tail> ?\d{{0,5}})",
    re.ASCII,
)
_ANGLES = ("inclination", "node", "perigee", "anomaly")
_SECOND = re.compile(
    rf"2 {_NUMBER} "
    + r"{} {} (?P<eccentricity>\d{{7}}) {} {} ".format(
        *(rf"(?P<{name}>\d{{0,3}}\.\d{{4}})" for name in _ANGLES)
    )
    + r"(?P<motion>\d{0,2}\.\d{8})(?P<tail> ?\d{0,6})",
    re.ASCII,
)
_POINTS = ((23, 34), (11, 20, 37, 46, 54))  # the columns of each line's decimal points
_COUNTER_WIDTHS = (4, 5)  # of the set's number and the orbit's, which stand before the checksums
_LAUNCH = re.compile(r"1\s+\S+\s+(\d\d)(\d{3})([A-Z]{1,3})\s")


class Identity(NamedTuple):
    """What an object is called. Either part is empty if it is not known."""

    name: str = ""
    designator: str = ""  # international, as in 1998-067A


def identity_of(tle: Sequence[str] | str) -> Identity:
    """From the line with the name, if there is one, and from the launch in line 1."""
    *above, first, _ = _lines(tle)
    name = above[-1].removeprefix("0 ").strip() if above else ""
    if launch := _LAUNCH.match(first.upper()):
        year, number, piece = launch.groups()
        return Identity(name, f"{20 if year < '57' else 19}{year}-{number}{piece}")
    return Identity(name)


def standard_lines(tle: Sequence[str] | str) -> tuple[str, str]:
    """The two lines in their 69 columns. A line with the object's name may come before them."""
    lines = [line.upper().replace("−", "-") for line in _lines(tle)]
    require(len(lines) in (2, 3), "a TLE has two lines, after one with a name if you wish")
    lines = lines[-2:]
    first, second = _fields(_FIRST, lines[0], 1), _fields(_SECOND, lines[1], 2)
    require(
        first["number"].zfill(5) == second["number"].zfill(5),
        "the TLE's two lines are of different objects",
    )
    summed = _check_sums(lines, (first["tail"], second["tail"]))
    for fields, has_sum in zip((first, second), summed, strict=True):
        fields["tail"] = (fields["tail"][:-1] if has_sum else fields["tail"]).strip() or "0"
    one, two = _first_line(first), _second_line(second)
    require(len(one) == len(two) == 68, "a field of the TLE is too long for its columns")
    return f"{one}{compute_checksum(one)}", f"{two}{compute_checksum(two)}"


def _lines(tle: Sequence[str] | str) -> list[str]:
    text = tle if isinstance(tle, str) else "\n".join(tle)
    return [line.strip() for line in text.splitlines() if line.strip()]


def _fields(form: re.Pattern[str], line: str, number: int) -> dict[str, str]:
    # Some verification sets go on past the checksum.
    kept = line[:69] if _in_columns(line, number - 1) else line
    if match := form.fullmatch(" ".join(kept.split())):
        return match.groupdict("")
    raise InputError(f"line {number} of the TLE has a field missing, cut short or garbled")


def _in_columns(line: str, index: int) -> bool:
    return len(line) >= 68 and all(line[k] == "." for k in _POINTS[index])


def _check_sums(lines: list[str], tails: tuple[str, str]) -> list[bool]:
    """Verify the checksums that are there, and say which lines have one.

    Once spaces are collapsed, a short counter and its checksum look like a longer counter alone.
    The other line then decides; if it too is in doubt, two sums that fail are taken to be absent.
    """
    known = [
        _has_sum(line, tail, k) for k, (line, tail) in enumerate(zip(lines, tails, strict=True))
    ]
    bodies = [
        line[:69] if _in_columns(line, k) else " ".join(line.split())
        for k, line in enumerate(lines)
    ]
    right = [body[-1] == str(compute_checksum(body[:-1])) for body in bodies]
    otherwise = True in known or (False not in known and any(right))
    summed = [otherwise if each is None else each for each in known]
    for index in (0, 1):
        remedy = "; if it has none, restore its 68 columns" * (known[index] is None)
        require(
            right[index] or not summed[index],
            f"line {index + 1} of the TLE fails its checksum{remedy}",
        )
    return summed


def _has_sum(line: str, tail: str, index: int) -> bool | None:
    if _in_columns(line, index):
        return len(line) > 68
    width, digits = _COUNTER_WIDTHS[index], len(tail.strip())
    if not tail.startswith(" "):  # only a full counter touches the field before it
        return digits > width
    return True if digits >= width else None


def _first_line(fields: dict[str, str]) -> str:
    require(fields["theory"] != "4", "the TLE is for SGP4-XP, not for SGP4")
    require(1 <= int(fields["day"]) <= 366, "the TLE's epoch must be on day 1 to 366")
    sign = "-" if fields["rate"].startswith("-") else " "
    return (
        f"1 {fields['number'].zfill(5)}{fields['kind'] or 'U'} {fields['launch']:8} "
        f"{fields['year']}{int(fields['day']):03}{fields['fraction']} {sign}{fields['rate'][-9:]} "
        f"{_power(fields['curve'] or '00000-0')} {_power(fields['drag'])} "
        f"{fields['theory'] or 0} {fields['tail']:>4}"
    )


def _second_line(fields: dict[str, str]) -> str:
    tilt, node, perigee, anomaly = (float(fields[name]) for name in _ANGLES)
    require(tilt <= 180 and max(node, perigee, anomaly) <= 360, "an angle of the TLE is too large")
    require(float(fields["motion"]) > 0, "the TLE's mean motion must be above 0")
    return (
        f"2 {fields['number'].zfill(5)} {tilt:8.4f} {node:8.4f} {fields['eccentricity']} "
        f"{perigee:8.4f} {anomaly:8.4f} {float(fields['motion']):11.8f}{fields['tail']:>5}"
    )


def _power(field: str) -> str:
    sign, digits = "-" if field.startswith("-") else " ", field.lstrip("+-")
    mantissa, power = int(digits[:5]), int(digits[5:])
    if power < -9:  # one column is all that the power has
        mantissa, power = round(mantissa * 10.0 ** (power + 9)), -9
    return f"{sign}{mantissa:05}{'-' if digits[5] == '-' else '+'}{abs(power)}"
