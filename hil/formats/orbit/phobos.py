"""The orbit that `peewit qso` writes, as JSON."""

import json
import re
from datetime import datetime
from pathlib import Path
from typing import Any

from groundsim.bodies.phobos.forces import MU_RANGE_KM3_S2
from groundsim.bodies.phobos.orbit import PhobosOrbit, State
from hil.formats.files.reading import about
from hil.formats.text.reading import read_text
from hil.formats.text.times import parse_time, to_tdb_s
from onboard.interface.errors import InputError, require
from onboard.interface.schema import build

FORMAT, VERSION = "peewit-qso", 1

_OEM_AT_MARS = re.compile(r"CENTER_NAME\W+(MARS|PHOBOS)", re.I)


def is_phobos_orbit(path: Path) -> bool:
    """Whether the file is meant as one, usable or not."""
    with about(path):
        text = read_text(path)
    return f'"{FORMAT}"' in text or bool(_OEM_AT_MARS.search(text))


def load_phobos_orbit(path: Path, start: datetime | None = None) -> PhobosOrbit:
    """At `start`, or else at the overflight."""
    with about(path):
        text = read_text(path)
        require(
            not _OEM_AT_MARS.search(text),
            "an OEM does not say where Phobos is; name the orbit.json that `peewit qso` writes",
        )
        try:
            table = json.loads(text)
        except ValueError as error:
            raise InputError(f"it is not valid JSON: {error}") from None
        orbit = _orbit(table)
        return orbit.carried_to(start, to_tdb_s(start) - to_tdb_s(orbit.start)) if start else orbit


def _orbit(table: Any) -> PhobosOrbit:
    require(isinstance(table, dict), "expected the one object that `peewit qso` writes")
    with about("version"):
        found = build(int, table.get("version"))
    require(found == VERSION, f"it is in format version {found!r}, and this Peewit reads {VERSION}")
    require("epoch" in table, "it has no epoch; design it with --height-km, not --distance")
    with about("epoch"):
        epoch = parse_time(build(str, table["epoch"]))
    with about("phobos_mu_km3_s2"):
        mu, (least, most) = build(float, table.get("phobos_mu_km3_s2")), MU_RANGE_KM3_S2
        require(least <= mu <= most, f"it must be from {least:g} to {most:g}")
    return PhobosOrbit(epoch, _state(table, "relative"), _state(table, "phobos"), mu * 1e9)


def _state(table: dict[str, Any], whose: str) -> State:
    values: list[float] = []
    for key in (f"{whose}_position_km", f"{whose}_velocity_km_s"):
        with about(key):
            values += build(tuple[float, float, float], table.get(key))
            require(max(map(abs, values)) < 1e6, "it is too large")
    x, y, z, vx, vy, vz = (1e3 * value for value in values)
    return x, y, z, vx, vy, vz
