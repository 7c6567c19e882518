"""Units of length, as files name them."""

from onboard.interface.errors import InputError
from onboard.interface.schema import suggestion

_UNITS = {
    1.0: ("m", "metre", "meter", "metres", "meters", "м"),
    1e-2: ("cm", "centimetres", "centimeters", "см"),
    1e-3: ("mm", "millimetres", "millimeters", "мм"),
    0.0254: ("in", "inch", "inches"),
    0.3048: ("ft", "foot", "feet"),
}
_METRES = {unit: size for size, units in _UNITS.items() for unit in units}


def metres_in(unit: str) -> float:
    if unit.lower() not in _METRES:
        known = [units[0] for units in _UNITS.values()]
        raise InputError(f"the unit {unit!r:.40} is not known; {suggestion(unit, known)}")
    return _METRES[unit.lower()]
