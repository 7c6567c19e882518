"""The `strips` command."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from hil.cli import options as opt
from hil.cli.design import ORBIT_FILE, START, given, moment, option
from onboard.interface.errors import require
from onboard.interface.program import Agility
from onboard.interface.schema import build

EXAMPLE = (
    "Example: peewit strips --altitude-km 668 --inclination-deg 98.07 --latitude-deg 45 "
    "--offset-km 50 --length-km 150 --fov-deg 4 --out plan"
)

_STRIPS, _ORBIT, _CRAFT = "Strips", "Orbit", "Craft"


def strips(
    *,
    latitude_deg: Annotated[float, option(_STRIPS, "Of the centre of the first line.")],
    offset_km: Annotated[float, option(_STRIPS, "Of that point, left of the ground track.")] = 0.0,
    length_km: Annotated[float | None, option(_STRIPS, "Of each strip.")] = None,
    count: Annotated[int | None, option(_STRIPS, "How many; 2 if not given.")] = None,
    overlap_percent: Annotated[
        float | None, option(_STRIPS, "The least, of the swath; 5 if not given.")
    ] = None,
    direction: Annotated[
        Literal["descending", "ascending"], option(_STRIPS, "Of the pass.", None)
    ] = "descending",
    max_off_nadir_deg: Annotated[float, option(_STRIPS, "While the camera is on.")] = 60.0,
    altitude_km: Annotated[float | None, option(_ORBIT, "Of a circular orbit.")] = None,
    inclination_deg: Annotated[float | None, option(_ORBIT, "Of a circular orbit.")] = None,
    orbit: Annotated[Path | None, option(_ORBIT, ORBIT_FILE, "FILE[#NAME]")] = None,
    time: Annotated[
        str | None,
        option(_ORBIT, "Take the first pass after this time, in UTC unless it says.", "T"),
    ] = None,
    fov_deg: Annotated[float, option(_CRAFT, "The field of view along the line.")],
    max_rate_deg_s: Annotated[float, option(_CRAFT, "About any axis.")] = Agility.max_rate_deg_s,
    max_accel_deg_s2: Annotated[
        float, option(_CRAFT, "About any axis.")
    ] = Agility.max_accel_deg_s2,
    max_momentum_n_m_s: Annotated[
        float, option(_CRAFT, "What the wheels can take up.")
    ] = Agility.max_momentum_n_m_s,
    inertia_kg_m2: Annotated[
        tuple[float, float, float], option(_CRAFT, "About the body's axes.", "X Y Z")
    ] = (18.0, 20.0, 14.0),
    settle_s: Annotated[float | None, option(_CRAFT, "After each slew; 3 if not given.")] = None,
    slew_table: Annotated[
        Path | None, option(_CRAFT, "Slew times: CSV with angle_deg and time_s.", "FILE")
    ] = None,
    method: Annotated[
        Literal["exact", "paper"], Option(help="On true geometry, or by the paper's formulas.")
    ] = "exact",
    solve: Annotated[
        Literal["length", "count", "agility"] | None,
        Option(help="Find the longest strips, the most strips, or the least agility."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the program, AEM, GeoJSON and plot here.")
    ] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Write the plot here.")] = None,
    as_json: opt.Json = False,
) -> None:
    """Design the attitude program that images adjacent strips in one pass."""
    from groundsim.design.strips import StripsRequest
    from groundsim.orbits.elements import Elements
    from hil.tools.strips import call as job

    require((length_km is None) == (solve == "length"), "give either --length-km or --solve length")
    require(count is None or solve != "count", "give either --count or --solve count")
    require(
        method == "exact" or (overlap_percent, settle_s, time) == (None, None, None),
        "the paper's method takes no --overlap-percent, --settle-s or --time",
    )
    circle = given(altitude_km=altitude_km, inclination_deg=inclination_deg)
    require(
        len(circle) == (0 if orbit else 2),
        "give either --orbit, or both --altitude-km and --inclination-deg",
    )
    wanted = given(
        latitude_deg=latitude_deg,
        offset_km=offset_km,
        length_km=1.0 if length_km is None else length_km,
        fov_deg=fov_deg,
        count=count,
        overlap_percent=overlap_percent,
        direction=direction,
        settle_s=settle_s,
        max_off_nadir_deg=max_off_nadir_deg,
    )
    limits = given(
        max_rate_deg_s=max_rate_deg_s,
        max_accel_deg_s2=max_accel_deg_s2,
        max_momentum_n_m_s=max_momentum_n_m_s,
    )
    start = None if time is None else moment(time)
    design = job.strips(
        build(StripsRequest, wanted),
        orbit or build(Elements, {"start": start or START} | circle),
        start=start,
        agility=build(Agility, limits),
        inertia_kg_m2=inertia_kg_m2,
        slew_table=slew_table,
        method=method,
        solve=solve,
        out=out,
        plot=plot,
    )
    print(design.as_json() if as_json else design)
