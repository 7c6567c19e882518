"""The `coverage` command."""

import re
from collections.abc import Callable
from datetime import time as clock
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from hil.cli import options as opt
from hil.cli.design import START, given, moment, option
from onboard.interface.errors import InputError, require
from onboard.interface.schema import build

EXAMPLE = (
    "Example: peewit coverage --type F1 --bands 12 --orbits-per-day 14; "
    "or peewit coverage --swaths-km 20,100,600 --plot revisit.png --out orbit.json"
)

_DESIGN, _SEARCH, _FLEET, _ORBIT = "Design", "Search", "Constellation", "Orbit and ground"


def coverage(
    *,
    kind: Annotated[
        Literal["F1", "F2", "G", "GH"] | None,
        Option("--type", help="The paper's chain.", case_sensitive=False, rich_help_panel=_DESIGN),
    ] = None,
    bands: Annotated[int | None, option(_DESIGN, "How many swaths that type serves.")] = None,
    multipliers: Annotated[str | None, option(_DESIGN, "Any chain instead.", "M2,M3,…")] = None,
    orbits_per_day: Annotated[int | None, option(_DESIGN, "Whole; 14 if not given.")] = None,
    swaths_km: Annotated[
        str | None, option(_SEARCH, "Yours: to search for, or to try on a design.", "A,B,…")
    ] = None,
    min_altitude_km: Annotated[float | None, option(_SEARCH, "500 if not given.")] = None,
    max_altitude_km: Annotated[float | None, option(_SEARCH, "900 if not given.")] = None,
    rank_by: Annotated[
        Literal["worst", "mean"] | None, option(_SEARCH, "Quality; worst if not given.", None)
    ] = None,
    top: Annotated[int, option(_SEARCH, "How many to list.")] = 5,
    pick: Annotated[int, option(_SEARCH, "The rank to describe, simulate and write.")] = 1,
    satellites: Annotated[int, option(_FLEET, "Each in its own plane, by default.")] = 1,
    same_solar_time: Annotated[
        bool, Option("--same-solar-time", help="All in one plane.", rich_help_panel=_FLEET)
    ] = False,
    extra: Annotated[
        int | None, option(_FLEET, "In one plane: A/K more orbits a day.", "A")
    ] = None,
    two_sided: Annotated[
        bool, Option("--two-sided", help="Work by night too.", rich_help_panel=_FLEET)
    ] = False,
    inclination_deg: Annotated[
        float | None, option(_ORBIT, "Else sun-synchronous, or a two-sided design's best.")
    ] = None,
    sun_synchronous: Annotated[
        bool, Option("--sun-synchronous", help="Even if two-sided.", rich_help_panel=_ORBIT)
    ] = False,
    local_time: Annotated[
        str, option(_ORBIT, "Mean solar, at the ascending node.", "HH:MM")
    ] = "10:30",
    time: Annotated[
        str | None, option(_ORBIT, "Of that node; 2025-01-01 if not given.", "T")
    ] = None,
    latitude_deg: Annotated[float, option(_ORBIT, "Where the revisits must hold.")] = 0.0,
    all_latitudes: Annotated[
        bool, Option("--all-latitudes", help="Or wherever it flies.", rich_help_panel=_ORBIT)
    ] = False,
    margin_percent: Annotated[
        float, Option(metavar="N", help="Spare swath, for the tolerances and the simulation.")
    ] = 1.0,
    method: Annotated[
        Literal["corrected", "paper"], Option(help="Or the swaths as the paper prints them.")
    ] = "corrected",
    simulate: Annotated[
        bool | None, Option(help="Fly it and measure the revisits, as is done if two-sided.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the JSON here; it is an orbit file.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Simulate, and write the plot here.")
    ] = None,
    as_json: opt.Json = False,
) -> None:
    """Design a repeat orbit or a constellation that covers the Earth with several swaths."""
    from groundsim.design.coverage import CoverageRequest
    from hil.tools.coverage import call as job

    chain = given(orbits_per_day=orbits_per_day, extra=extra)
    hunt = given(min_altitude_km=min_altitude_km, max_altitude_km=max_altitude_km, rank_by=rank_by)
    wanted = given(
        type=kind,
        bands=bands,
        multipliers=_list("--multipliers", multipliers, int, "1,1,2"),
        swaths_km=_list("--swaths-km", swaths_km, float, "20,100,600"),
        satellites=satellites,
        same_solar_time=same_solar_time,
        two_sided=two_sided,
        inclination_deg=inclination_deg,
        sun_synchronous=sun_synchronous,
        latitude_deg=latitude_deg,
        all_latitudes=all_latitudes,
        margin_percent=margin_percent,
        method=method,
    )
    request = build(CoverageRequest, wanted | chain | hunt)
    idle = ", ".join("--" + key.replace("_", "-") for key in (chain if request.is_search else hunt))
    mode = "a search" if request.is_search else "a design by type or multipliers"
    require(not idle, f"{mode} takes no {idle}")
    result = job.coverage(
        request,
        start=START if time is None else moment(time),
        local_time=_clock(local_time),
        top=top,
        pick=pick,
        simulate=two_sided if simulate is None else simulate,
        out=out,
        plot=plot,
    )
    print(result.as_json() if as_json else result)


def _list(
    flag: str, text: str | None, kind: Callable[[str], float], example: str
) -> list[float] | None:
    try:
        return None if text is None else [kind(cell) for cell in re.split(r"[,;\s]+", text.strip())]
    except ValueError:
        raise InputError(f"{flag} {text!r:.40}: write it like {example}") from None


def _clock(text: str) -> clock:
    if match := re.fullmatch(r"([01]?[0-9]|2[0-3])(?::([0-5][0-9]))?(?::([0-5][0-9]))?", text):
        hour, minute, second = map(int, match.groups("0"))
        return clock(hour, minute, second)
    raise InputError(f"--local-time {text!r:.40}: write it like 10:30")
