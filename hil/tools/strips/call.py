"""`strips`: an attitude program for adjacent strips, and its files."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Literal, cast

import numpy as np

from groundsim.design.strips import StripsPlan, StripsRequest, questions
from groundsim.design.strips.exact import Exact
from groundsim.design.strips.paper import Paper, PaperPlan
from groundsim.orbits.elements import Elements
from groundsim.orbits.tle import Identity
from hil.formats.attitude.aem import write_aem
from hil.formats.attitude.program import write_program
from hil.formats.attitude.slew_table import load_slew_table
from hil.formats.files.guard import check_outputs
from hil.formats.files.reading import File
from hil.formats.orbit.load import load_orbit
from hil.formats.results.figure import check_figure_name, write_figure
from hil.formats.results.geojson import write_geojson
from hil.tools.strips.text import StripsDesign
from onboard.interface.errors import InputError, require
from onboard.interface.program import Agility

INERTIA_KG_M2 = (18.0, 20.0, 14.0)

_FILES = {"program": "program.toml", "aem": "attitude.aem", "footprints": "footprints.geojson"}


def strips(
    request: StripsRequest,
    orbit: Elements | File,
    *,
    start: datetime | None = None,
    agility: Agility | None = None,
    inertia_kg_m2: Sequence[float] = INERTIA_KG_M2,
    slew_table: File | None = None,
    method: Literal["exact", "paper"] = "exact",
    solve: Literal["length", "count", "agility"] | None = None,
    out: File | None = None,
    plot: File | None = None,
) -> StripsDesign:
    """Design strips from an orbit, or from a TLE or OMM file at `start`, and write their files.

    `solve` finds the greatest length or count that works, or the least agility.
    """
    agility = agility or Agility()
    require(not (slew_table and solve == "agility"), "a slew table leaves no agility to solve for")
    names = _FILES if method == "exact" else {"footprints": _FILES["footprints"]}
    files = {key: Path(out, name) for key, name in names.items()} if out else {}
    if plot or out:
        files["plot"] = Path(plot) if plot else Path(out or "", "strips.png")
        check_figure_name(files["plot"])
    inputs = [slew_table, None if isinstance(orbit, Elements) else orbit]
    check_outputs(inputs, list(files.values()))
    elements = orbit if isinstance(orbit, Elements) else load_orbit(orbit, start)
    table = load_slew_table(slew_table) if slew_table else None
    solver: questions.Method[StripsPlan | PaperPlan]
    if method == "exact":
        solver = Exact(elements, np.diag(inertia_kg_m2), table)
    elif elements.altitude_km is None or elements.eccentricity:
        raise InputError("the paper's orbit is a circle; give its altitude and its inclination")
    else:
        solver = Paper(elements.altitude_km, elements.inclination_deg, table)
        request = replace(request, overlap_percent=0.0, settle_s=0.0)
    if solve == "agility":
        agility = questions.least_agility(solver, request, agility)
    elif solve:
        ask = questions.longest if solve == "length" else questions.most
        request = ask(solver, request, agility)
    plan = cast(StripsPlan | PaperPlan, questions.or_nearest(solver, request, agility))
    epoch = elements.start if method == "exact" else None
    design = StripsDesign(request, agility, plan, epoch, files)
    _write(design, elements.identity)
    return design


def _write(design: StripsDesign, identity: Identity) -> None:
    plan, files = design.plan, design.files
    for path in files.values():
        path.parent.mkdir(parents=True, exist_ok=True)
    if "program" in files and isinstance(plan, StripsPlan) and design.epoch:
        write_program(files["program"], plan.program, design.epoch)
        write_aem(files["aem"], plan.motion.knots(), design.epoch, identity)
    if "footprints" in files:
        write_geojson(files["footprints"], plan.footprints, design.strips())
    if "plot" in files:
        from hil.tools.strips.plot import plan_figure  # matplotlib is slow to load

        write_figure(files["plot"], plan_figure(plan, design.agility))
