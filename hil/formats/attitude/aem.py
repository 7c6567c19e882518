"""The CCSDS Attitude Ephemeris Message, version 2.0, in keywords."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from groundsim.orbits.tle import Identity
from hil.formats.orbit.ccsds import NAMELESS, object_lines
from onboard.interface.program import Knot

_TIME = "%Y-%m-%dT%H:%M:%S.%f"


def write_aem(
    path: Path, knots: Sequence[Knot], epoch: datetime, identity: Identity = NAMELESS
) -> None:
    """One segment of quaternions from TEME to the body, scalar last, and body rates in °/s."""
    times = [f"{epoch.astimezone(UTC) + timedelta(seconds=knot.t_s):{_TIME}}" for knot in knots]
    lines = [
        "CCSDS_AEM_VERS = 2.0",
        f"CREATION_DATE = {datetime.now(UTC):{_TIME}}",
        "ORIGINATOR = PEEWIT",
        "",
        "META_START",
        "COMMENT Body z is the line of sight, and the scanner's line lies along body y",
        *object_lines(identity),
        "CENTER_NAME = EARTH",
        "REF_FRAME_A = TEME",
        "REF_FRAME_B = SC_BODY_1",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {times[0]}",
        f"STOP_TIME = {times[-1]}",
        "ATTITUDE_TYPE = QUATERNION/ANGVEL",
        "ANGVEL_FRAME = SC_BODY_1",
        "INTERPOLATION_METHOD = HERMITE",
        "INTERPOLATION_DEGREE = 3",
        "META_STOP",
        "",
        "DATA_START",
        *(f"{time} {_numbers(knot)}" for time, knot in zip(times, knots, strict=True)),
        "DATA_STOP",
    ]
    path.write_text("\n".join(lines) + "\n", encoding="ascii")


def _numbers(knot: Knot) -> str:
    scalar, *vector = knot.quaternion
    values = (*vector, scalar, *map(math.degrees, knot.rate_rad_s))
    return " ".join(f"{value:.12f}" for value in values)
