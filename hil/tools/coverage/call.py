"""`coverage`: a repeat orbit or constellation for several swaths, its check, and its files."""

import math
from datetime import UTC, datetime, time
from pathlib import Path
from typing import TYPE_CHECKING

from groundsim.design.coverage import CoveragePlan, CoverageRequest, design, search
from groundsim.design.coverage.periodic import OrbitGoal, Periodic, periodic
from groundsim.orbits.frames import turn_angle
from hil.formats.files.guard import check_outputs
from hil.formats.files.reading import File
from hil.formats.results.figure import check_figure_name, write_figure
from hil.tools.coverage.result import CoverageDesign
from onboard.interface.errors import require

if TYPE_CHECKING:
    from groundsim.design.coverage.revisit import Survey


START = datetime(2025, 1, 1, tzinfo=UTC)
LOCAL_TIME = time(10, 30)
_MAX_RANKED, _MAX_FLOWN_ORBITS = 100, 150_000


def coverage(
    request: CoverageRequest,
    *,
    start: datetime = START,
    local_time: time = LOCAL_TIME,
    top: int = 5,
    pick: int = 1,
    simulate: bool = False,
    out: File | None = None,
    plot: File | None = None,
) -> CoverageDesign:
    """Design the orbit that is asked for; or rank the `top` for some swaths, and `pick` one.

    The first satellite is at its ascending node at `start`, at that mean solar `local_time`.
    `out` gets the JSON, which serves as an orbit file. A `plot` implies `simulate`.
    """
    require(start.tzinfo, "start needs its time zone")
    require(1 <= min(top, pick) <= max(top, pick) <= _MAX_RANKED, "top and pick must be 1 to 100")
    require(request.is_search or pick == 1, "pick is for a search, which has no type")
    files = {key: Path(path) for key, path in (("orbit", out), ("plot", plot)) if path}
    check_outputs([], list(files.values()))
    if plot:
        check_figure_name(files["plot"])
        require(not out or Path(out).resolve() != Path(plot).resolve(), "out and plot are one file")
    ranking = search(request, max(top, pick)) if request.is_search else []
    require(not ranking or pick <= len(ranking), f"pick must be at most {len(ranking)}, as found")
    plan = ranking[pick - 1] if ranking else design(request)
    orbit = _true_orbit(plan, start.astimezone(UTC), local_time)
    survey = _survey(request, plan, orbit) if simulate or plot else None
    result = CoverageDesign(request, plan, orbit, local_time, tuple(ranking), survey, files)
    _write(result)
    return result


def _true_orbit(plan: CoveragePlan, start: datetime, local_time: time) -> Periodic:
    ahead = datetime.combine(start.date(), local_time, UTC) - start
    node_deg = math.degrees(turn_angle(start, 0.0)) + ahead.total_seconds() / 240
    circle = plan.circle
    goal = OrbitGoal(
        plan.pattern.shift_rad, circle.radius_km * 1e3, circle.inclination, plan.sun_synchronous
    )
    return periodic(goal, start, node_deg % 360)


def _survey(request: CoverageRequest, plan: CoveragePlan, orbit: Periodic) -> "Survey":
    from groundsim.design.coverage.revisit import survey  # numba takes longer to load than a design

    slots = plan.pattern.slots
    orbits = 2.1 * plan.bands[0].revisit_orbits + 2  # enough to see a wait of twice the design's
    require(
        orbits * len(slots) <= _MAX_FLOWN_ORBITS,
        f"the simulation would fly {orbits * len(slots):,.0f} orbits, over its limit of "
        f"{_MAX_FLOWN_ORBITS:,}; turn it off, or take fewer bands",
    )
    hemisphere = range(0, 90, 5) if request.latitude_deg >= 0 else range(0, -90, -5)
    return survey(
        [orbit.at(orbit.node.start, *slot) for slot in slots],
        [band.flown_swath_km for band in plan.bands],
        sorted({*hemisphere, request.latitude_deg}),
        orbits * orbit.period_s,
        both_sides=request.two_sided,
    )


def _write(result: CoverageDesign) -> None:
    if path := result.files.get("orbit"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(result.as_json() + "\n", encoding="utf-8")
    if result.survey and (path := result.files.get("plot")):
        from hil.tools.coverage.plot import coverage_figure

        write_figure(path, coverage_figure(result, result.survey))
