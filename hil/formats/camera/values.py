"""The values of a document, in which a number or a flag may be text, or be alone in a list."""

import math
from typing import Any

from hil.formats.text.table import number
from onboard.interface.errors import InputError, require

_LONGEST = 18  # OpenCV's list of standard deviations
_FLAGS = dict.fromkeys(("1", "1.0", "true", "yes", "on"), True)
_FLAGS |= dict.fromkeys(("0", "0.0", "false", "no", "off"), False)


def numbers_in(value: Any, what: str) -> list[float]:
    if value is None or value == "":
        return []
    if isinstance(value, list):
        require(len(value) <= _LONGEST, f"{what} has {len(value):,} numbers, which is too many")
        return [each for part in value for each in numbers_in(part, what)]
    if isinstance(value, str) and len(words := value.split()) > 1 and not value[0].isalpha():
        return numbers_in([word.rstrip(",") for word in words], what)
    try:
        return [number(str(value), "")]
    except InputError:
        raise InputError(f"expected numbers for {what}, not {value!r:.60}") from None


def one_number(value: Any, what: str) -> float:
    numbers = numbers_in(value, what)
    require(len(numbers) == 1, f"expected one number for {what}, not {value!r:.60}")
    return numbers[0]


def count(value: Any, what: str) -> int:
    """Zero if it is not given."""
    found = 0.0 if value is None else one_number(value, what)
    require(0 <= found == math.floor(found), f"{what} must be a whole number from 0, not {found:g}")
    return int(found)


def word(value: Any) -> str:
    alone = value[0] if isinstance(value, list) and len(value) == 1 else value
    return str(alone).strip().lower()


def flag(value: Any, what: str) -> bool:
    require(word(value) in _FLAGS, f"expected true or false for {what}, not {value!r:.60}")
    return _FLAGS[word(value)]


def is_on(value: Any) -> bool:
    """Of a key that other tools may fill with anything."""
    return _FLAGS.get(word(value), False)


def is_set(value: Any) -> bool:
    """Whether it holds anything but zeros and their like."""
    if isinstance(value, list):
        return any(map(is_set, value))
    text = word(value)
    return text not in ("none", "null", "~") and _FLAGS.get(text, bool(text.strip("+-0.e")))


def matrix_of(numbers: list[float], what: str) -> dict[str, float]:
    """The intrinsics in a 3×3 matrix."""
    require(len(numbers) == 9, f"{what} has {len(numbers)} numbers, not 9")
    fx, skew, cx, below, fy, cy, *last_row = numbers
    require(
        below == 0 and last_row == [0, 0, 1],
        f"{what} must be [fx 0 cx; 0 fy cy; 0 0 1]; is it transposed?",
    )
    require(abs(skew) <= 1e-5 * abs(fx), f"{what} has skew; calibrate without it")
    return {"fx": fx, "fy": fy, "cx": cx, "cy": cy}
