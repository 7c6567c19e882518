"""The `smear` command."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from hil.cli import options as opt
from hil.cli.design import ORBIT_FILE, START, given, moment, option
from onboard.interface.errors import InputError, require
from onboard.interface.schema import build

EXAMPLE = (
    "Example: peewit smear --earth paper --altitude-km 300 --eccentricity 0.01 "
    "--inclination-deg 60 --anomaly-deg 90 --focal-m 1.5 --at-mm 60,-40"
)

_ORBIT, _CAMERA = "Orbit", "Camera"


def smear(
    *,
    focal_m: Annotated[float, option(_CAMERA, "The focal length.")],
    at_mm: Annotated[str, option(_CAMERA, "The place in the focal plane.", "X,Y")] = "0,0",
    plane_mm: Annotated[str, option(_CAMERA, "The detector's size.", "X,Y")] = "120,80",
    pitch_deg: Annotated[float, option(_CAMERA, "From nadir; negative looks forward.")] = 0.0,
    roll_deg: Annotated[float, option(_CAMERA, "From nadir; positive looks left.")] = 0.0,
    yaw_deg: Annotated[float, option(_CAMERA, "About the line of sight.")] = 0.0,
    altitude_km: Annotated[
        float | None, option(_ORBIT, "The semi-major axis less the radius.")
    ] = None,
    eccentricity: Annotated[float | None, option(_ORBIT, "0 if not given.")] = None,
    inclination_deg: Annotated[float | None, option(_ORBIT, "0 if not given.")] = None,
    perigee_deg: Annotated[float | None, option(_ORBIT, "Its argument; 0 if not given.")] = None,
    anomaly_deg: Annotated[float | None, option(_ORBIT, "The true one; 0 if not given.")] = None,
    orbit: Annotated[Path | None, option(_ORBIT, ORBIT_FILE, "FILE[#NAME]")] = None,
    time: Annotated[
        str | None, option(_ORBIT, "In UTC unless it says; else the file's epoch.", "T")
    ] = None,
    earth: Annotated[Literal["wgs84", "paper"], Option(help="Or the paper's sphere.")] = "wgs84",
    terrain_m: Annotated[float, Option(metavar="N", help="The ground's height.")] = 0.0,
    method: Annotated[
        Literal["general", "paper"], Option(help="Or the paper's closed form, for nadir.")
    ] = "general",
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Write the field's plot here.")
    ] = None,
    as_json: opt.Json = False,
) -> None:
    """Work out how fast the ground's image moves, and what a stage can do about it."""
    from groundsim.orbits.elements import Elements
    from hil.formats.files.guard import check_outputs
    from hil.formats.orbit.load import load_orbit, split_name
    from hil.tools.smear import call as job

    elements = given(
        altitude_km=altitude_km,
        eccentricity=eccentricity,
        inclination_deg=inclination_deg,
        perigee_deg=perigee_deg,
        anomaly_deg=anomaly_deg,
    )
    require(
        not elements if orbit else altitude_km is not None and time is None,
        "give either --orbit, with its --time, or --altitude-km with the other elements",
    )
    check_outputs([orbit and split_name(orbit)[0]], [plot])
    start = None if time is None else moment(time)
    place = load_orbit(orbit, start) if orbit else build(Elements, {"start": START} | elements)
    sizes = {"at_mm": _pair("--at-mm", at_mm), "plane_mm": _pair("--plane-mm", plane_mm)}
    angles = {"pitch_deg": pitch_deg, "roll_deg": roll_deg, "yaw_deg": yaw_deg}
    optics = build(job.Optics, {"focal_m": focal_m} | sizes | angles)
    motion = job.smear(optics, place, earth, method, build(float, terrain_m))
    if plot:
        from hil.formats.results.figure import write_figure
        from hil.tools.smear.plot import field_figure

        write_figure(plot, field_figure(motion, optics.plane_mm))
    print(motion.as_json() if as_json else motion)


def _pair(name: str, text: str) -> list[float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{name} {text}: write it as X,Y") from None
    return [x, y]
