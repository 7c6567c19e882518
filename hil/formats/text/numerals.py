"""Numbers as they are written in any locale."""

import math
import re

from onboard.interface.errors import InputError, require

_DECIMAL = re.compile(r"[-+−]?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ '\u2019.,])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?")


def number(cell: str, remedy: str) -> float:
    """With a decimal point or comma, and with or without marks between the thousands."""
    digits = cell.replace("−", "-").replace("–", "-")
    if not _DECIMAL.fullmatch(digits) and (grouped := _GROUPED.fullmatch(digits)):
        digits = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    try:
        value = math.nan if "_" in digits else float(digits.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{cell!r:.40} is not a finite number; {remedy}")
    return value


class DecimalMarks:
    """`1,234` is taken for a fraction, unless the rest of its table puts that in doubt."""

    def __init__(self) -> None:
        self._sure: set[str] = set()
        self._doubtful: dict[str, tuple[int, str]] = {}

    def note(self, line: int, cells: list[str]) -> None:
        for cell in cells:
            if found := _DECIMAL.fullmatch(cell):
                if _MAYBE_THOUSANDS.fullmatch(cell):
                    self._doubtful.setdefault(found[1], (line, cell))
                else:
                    self._sure.add(found[1])
            elif (found := _GROUPED.fullmatch(cell)) and found[3]:
                self._sure.add(found[3][0])

    def check(self, presumed: str | None) -> None:
        used = self._sure or ({presumed} if presumed else set(self._doubtful))
        for mark, (line, cell) in self._doubtful.items():
            require(
                used == {mark},
                f"line {line}: {cell!r} could be {cell.replace(mark, '')} or "
                f"{cell.replace(',', '.')}; use one decimal mark, and none between the thousands",
            )
