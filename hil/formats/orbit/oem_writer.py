"""The CCSDS Orbit Ephemeris Message, version 2.0, in keywords."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from groundsim.numerics.arrays import Array
from groundsim.orbits.tle import Identity
from hil.formats.orbit.ccsds import NAMELESS, object_lines

_TIME = "%Y-%m-%dT%H:%M:%S.%f"
_J2000 = datetime(2000, 1, 1, 12)


def write_oem(
    path: Path,
    centre: str,
    tdb_s: Array,
    states: Array,
    comment: str,
    identity: Identity = NAMELESS,
) -> None:
    """One segment in J2000 axes, from TDB seconds since J2000 and states in m and m/s."""
    times = [f"{_J2000 + timedelta(seconds=each):{_TIME}}" for each in tdb_s.tolist()]
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        f"CREATION_DATE = {datetime.now(UTC):{_TIME}}",
        "ORIGINATOR = PEEWIT",
        "",
        "META_START",
        f"COMMENT {comment}",
        *object_lines(identity),
        f"CENTER_NAME = {centre}",
        "REF_FRAME = EME2000",
        "TIME_SYSTEM = TDB",
        f"START_TIME = {times[0]}",
        f"STOP_TIME = {times[-1]}",
        "INTERPOLATION = LAGRANGE",
        "INTERPOLATION_DEGREE = 7",
        "META_STOP",
        "",
        *(
            "{} {:.7f} {:.7f} {:.7f} {:.10f} {:.10f} {:.10f}".format(time, *state)
            for time, state in zip(times, (states / 1e3).tolist(), strict=True)
        ),
    ]
    path.write_text("\n".join(lines) + "\n", encoding="ascii")
