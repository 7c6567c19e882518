"""The JSON of `peewit coverage`, as an orbit file."""

from datetime import datetime
from typing import Any

from groundsim.design.coverage.periodic import Periodic
from groundsim.orbits.elements import Elements
from hil.formats.files.reading import about
from hil.formats.text.times import parse_time
from onboard.interface.errors import InputError, require
from onboard.interface.schema import build

FORMAT, VERSION = "peewit coverage", 1


def designed_orbit(table: dict[str, Any], name: str | None, start: datetime | None) -> Elements:
    """The satellite with that number, or the first, as its station is kept at `start`."""
    found = table.get("version")
    require(found == VERSION, f"it is in format version {found!r}, and this Peewit reads {VERSION}")
    try:
        node = table["flown"]["node"]
        flown = table["flown"] | {"node": node | {"start": parse_time(str(node["start"]))}}
        slots = [[each["node_deg"], each["phase_deg"]] for each in table["satellites"]]
    except (KeyError, TypeError):
        raise InputError("its flown orbit or satellites are damaged; design it again") from None
    numbered = {str(number): slot for number, slot in enumerate(slots, start=1)}
    require((name or "1") in numbered, f"its satellites are numbered from 1 to {len(slots)}")
    with about("flown"):
        orbit = build(Periodic, flown)
    with about("satellites"):
        slot = build(tuple[float, float], numbered[name or "1"])
    return orbit.at(start or orbit.node.start, *slot)
