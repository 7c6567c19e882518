"""Phobos's ephemeris: an OEM, a CSV file, or the CSV table of vectors that JPL's Horizons gives."""

import re
from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from groundsim.bodies.phobos.ephemeris import DEGREE, WIDEST_GAP_S, Tabulated, is_phobos
from groundsim.numerics.arrays import Array
from groundsim.orbits.frames import check_epoch
from hil.formats.files.reading import about
from hil.formats.orbit.oem import is_oem, parse_oem
from hil.formats.text.reading import read_text
from hil.formats.text.table import find_table, number, rows
from hil.formats.text.times import from_tdb_s, parse_tdb_s
from onboard.interface.errors import InputError, require

FRAMES = ("EME2000", "J2000", "ICRF")
WORST_SLIP_M_S = 10.0  # beyond this a row is wrong, not merely rough

_STATE = ("x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")
_SHORT = ("x", "y", "z", "vx", "vy", "vz")
_SECONDS = partial(number, remedy="expected TDB seconds from J2000")
_CLOCKS: dict[str, Callable[[str], float]] = {
    "et_tdb_s": _SECONDS,
    "tdb_s": _SECONDS,
    "jdtdb": lambda cell: (number(cell, "expected a Julian date") - 2_451_545) * 86_400,
    "time": parse_tdb_s,
    "epoch": parse_tdb_s,
}


def load_ephemeris(path: str | PathLike[str], tdb_s: float) -> Tabulated:
    """The unbroken stretch of the file that holds this instant."""
    with about(path):
        text = read_text(Path(path))
        table = _from_oem(text) if is_oem(text) else _from_csv(text)
        table = _stretch(table[np.unique(table[:, 0], return_index=True)[1]], tdb_s)
        times, states = table[:, 0], table[:, 1:]
        if not (likely := is_phobos(states)).all():
            raise InputError(
                f"the state at {_when(times[likely.argmin()])} is not Phobos's; it must be from "
                "Mars's centre, in km and km/s, in the axes of J2000's equator, not the ecliptic"
            )
        ephemeris = Tabulated(times, states)
        require(
            ephemeris.slips_m_s.max() < WORST_SLIP_M_S,
            f"near {_when(times[ephemeris.slips_m_s.argmax()])} its velocities do not match its "
            "positions; check the rows there, and their times",
        )
        return ephemeris


def _from_oem(text: str) -> Array:
    segments = parse_oem(text)
    named = [each for each in segments if re.search("PHOBOS|^401$", each.name.upper())]
    tables = []
    for each in named or segments:
        require(
            re.fullmatch(r"MARS([ _]BARYCENT\w+)?|499|4", each.centre) and each.frame in FRAMES,
            f"it is in {each.frame} about {each.centre}, and must be in EME2000 or ICRF about MARS",
        )
        check_epoch(each.frame, each.frame_epoch)
        tables.append(np.column_stack([each.tdb_s, each.states]))
    return np.vstack(tables)


def _from_csv(text: str) -> Array:
    # Horizons rules off its table, and explains it after $$EOE.
    text = re.sub(r"(?m)^(\*+|\$\$SOE)\s*?$", "", text.partition("$$EOE")[0])
    clock, columns = _header(text)
    table = []
    for line, (time, *cells) in rows(text, [clock, *columns]):
        with about(f"line {line}"):
            state = [number(cell, "check the state") for cell in cells]
            require(max(map(abs, state)) < 1e15, "the state is too large to be in km and km/s")
            table.append([_CLOCKS[clock](time), *(1e3 * value for value in state)])
    require(table, "it has no rows under its header")
    return np.array(table)


def _header(text: str) -> tuple[str, tuple[str, ...]]:
    """The titles that the table has, or has most of. `rows` then names any that it lacks."""
    titles = set(find_table(text, lambda titles: len({*titles} & {*_STATE, *_SHORT})).titles)
    columns = max(_STATE, _SHORT, key=lambda each: len(titles.intersection(each)))
    require(
        titles.intersection(columns),
        f"it is not an OEM, so it needs a header row with the columns {', '.join(_STATE)}, and "
        f"one of {', '.join(_CLOCKS)}",
    )
    clocks = [each for each in _CLOCKS if each in titles]
    require(clocks, f"it lacks a column for the time: one of {', '.join(_CLOCKS)}")
    return clocks[0], columns


def _stretch(table: Array, tdb_s: float) -> Array:
    times = table[:, 0]
    whole = f"from {_when(times[0])} to {_when(times[-1])}"
    # A Julian date is rounded to 40 µs, and a time that has been through UTC to 1 µs.
    require(
        times[0] - 1e-3 <= tdb_s <= times[-1] + 1e-3,
        f"it runs {whole}, and the epoch is {_when(tdb_s)}; choose one within it",
    )
    for part in np.split(table, np.flatnonzero(np.diff(times) > WIDEST_GAP_S + 1.5) + 1):
        if len(part) > DEGREE and part[0, 0] - 1e-3 <= tdb_s <= part[-1, 0] + 1e-3:
            return part
    raise InputError(f"around the epoch it needs {DEGREE + 1} rows or more, at most an hour apart")


def _when(tdb_s: float) -> str:
    return f"{from_tdb_s(float(tdb_s)):%Y-%m-%dT%H:%M:%S}Z"
