"""The `strips` command."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from hil.cli import options as opt
from onboard.link.errors import InputError, require
from onboard.link.program import Agility
from onboard.link.schema import build

EXAMPLE = (
    "Example: peewit strips --altitude-km 668 --inclination-deg 98.07 --latitude-deg 45 "
    "--offset-km 50 --length-km 150 --fov-deg 4 --out plan"
)
START = datetime(2025, 1, 1, tzinfo=UTC)  # of a circular orbit, so that its output is repeatable

_STRIPS, _ORBIT, _CRAFT = "Strips", "Orbit", "Craft"


def _option(panel: str, text: str, metavar: str | None = "N") -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel=panel)


def strips(
    *,
    latitude_deg: Annotated[float, _option(_STRIPS, "Of the centre of the first line.")],
    offset_km: Annotated[float, _option(_STRIPS, "Of that point, left of the ground track.")] = 0.0,
    length_km: Annotated[float | None, _option(_STRIPS, "Of each strip.")] = None,
    count: Annotated[int | None, _option(_STRIPS, "How many; 2 if not given.")] = None,
    overlap_percent: Annotated[
        float | None, _option(_STRIPS, "The least, of the swath; 5 if not given.")
    ] = None,
    direction: Annotated[
        Literal["descending", "ascending"], _option(_STRIPS, "Of the pass.", None)
    ] = "descending",
    max_off_nadir_deg: Annotated[float, _option(_STRIPS, "While the camera is on.")] = 60.0,
    altitude_km: Annotated[float | None, _option(_ORBIT, "Of a circular orbit.")] = None,
    inclination_deg: Annotated[float | None, _option(_ORBIT, "Of a circular orbit.")] = None,
    orbit: Annotated[Path | None, _option(_ORBIT, "A TLE or an OMM instead.", "FILE")] = None,
    time: Annotated[
        str | None, _option(_ORBIT, "Take the first pass after this UTC time.", "T")
    ] = None,
    fov_deg: Annotated[float, _option(_CRAFT, "The field of view along the line.")],
    max_rate_deg_s: Annotated[float, _option(_CRAFT, "About any axis.")] = Agility.max_rate_deg_s,
    max_accel_deg_s2: Annotated[
        float, _option(_CRAFT, "About any axis.")
    ] = Agility.max_accel_deg_s2,
    max_momentum_n_m_s: Annotated[
        float, _option(_CRAFT, "What the wheels can take up.")
    ] = Agility.max_momentum_n_m_s,
    inertia_kg_m2: Annotated[
        tuple[float, float, float], _option(_CRAFT, "About the body's axes.", "X Y Z")
    ] = (18.0, 20.0, 14.0),
    settle_s: Annotated[float | None, _option(_CRAFT, "After each slew; 3 if not given.")] = None,
    slew_table: Annotated[
        Path | None, _option(_CRAFT, "Slew times: CSV with angle_deg and time_s.", "FILE")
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
    from groundsim.design.strips import Request
    from groundsim.orbit import Elements
    from hil.jobs import strips as job

    require((length_km is None) == (solve == "length"), "give either --length-km or --solve length")
    require(count is None or solve != "count", "give either --count or --solve count")
    require(
        method == "exact" or (overlap_percent, settle_s, time) == (None, None, None),
        "the paper's method takes no --overlap-percent, --settle-s or --time",
    )
    circle = _given(altitude_km=altitude_km, inclination_deg=inclination_deg)
    require(
        len(circle) == (0 if orbit else 2),
        "give either --orbit, or both --altitude-km and --inclination-deg",
    )
    wanted = _given(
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
    limits = _given(
        max_rate_deg_s=max_rate_deg_s,
        max_accel_deg_s2=max_accel_deg_s2,
        max_momentum_n_m_s=max_momentum_n_m_s,
    )
    start = None if time is None else _moment(time)
    design = job.strips(
        build(Request, wanted),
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


def _given(**options: object) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None}


def _moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--time: {text!r:.40} is not a time like 2025-01-01T09:30:00Z") from None
    require(1957 <= moment.year <= 2200, "--time must be from 1957 to 2200")
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
