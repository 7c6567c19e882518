"""`strips`: an attitude program for adjacent strips, and its files."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, cast

import numpy as np

from groundsim.design.strips import Plan, Request, questions
from groundsim.design.strips.exact import Exact
from groundsim.design.strips.paper import Paper, PaperPlan
from groundsim.footprint import least_overlap_percent
from groundsim.orbit import Elements
from hil.inputs.orbit.load import load_orbit
from hil.inputs.slew_table import load_slew_table
from hil.options import File
from hil.outputs.aem import write_aem
from hil.outputs.figure import check_figure_name, write_figure
from hil.outputs.geojson import write_geojson
from hil.outputs.guard import keep_apart
from hil.outputs.program import write_program
from onboard.link.errors import InputError, require
from onboard.link.program import Agility

INERTIA_KG_M2 = (18.0, 20.0, 14.0)

_FILES = {"program": "program.toml", "aem": "attitude.aem", "footprints": "footprints.geojson"}


@dataclass(frozen=True)
class Design:
    """A plan, with the request and the agility that it came from, once any question is answered."""

    request: Request
    agility: Agility
    plan: Plan | PaperPlan
    epoch: datetime | None  # the paper's times count from an ascending node instead
    files: dict[str, Path] = field(default_factory=dict)

    def strips(self) -> list[dict[str, float]]:
        pairs = zip(self.plan.strips, self.plan.footprints, strict=True)
        return [
            {"strip": number} | asdict(strip) | {"swath_km": ground.swath_m / 1e3}
            for number, (strip, ground) in enumerate(pairs, start=1)
        ]

    def overlaps_percent(self) -> list[float | None]:
        """Measured on the ground for each pair; None if skewed ends leave them no common length."""
        overlaps = (least_overlap_percent(*pair) for pair in pairwise(self.plan.footprints))
        return [None if math.isnan(each) else each for each in overlaps]

    def as_json(self) -> str:
        table: dict[str, Any] = {
            "method": "exact" if isinstance(self.plan, Plan) else "paper",
            "epoch": self.epoch and self.epoch.astimezone(UTC).isoformat(),
            "request": asdict(self.request),
            "agility": asdict(self.agility),
            "strips": self.strips(),
            "overlaps_percent": self.overlaps_percent(),
            "slews_s": self.plan.slews_s,
            "peak": asdict(self.plan.peak) if isinstance(self.plan, Plan) else None,
            "files": self.files,
        }
        return json.dumps(table, indent=2, default=str)

    def __str__(self) -> str:
        count, length_km = self.request.count, self.request.length_km
        origin = self.epoch.astimezone(UTC).isoformat() if self.epoch else "the ascending node"
        rows = self.strips()
        lines = [f"{count} × {length_km:g} km, with times from {origin}"]
        lines.append("  ".join(f"{key:>9}" for key in rows[0]))
        for row in rows:
            cells = (
                f"{value:.0f}" if key == "strip" else f"{value:.3f}" for key, value in row.items()
            )
            lines.append("  ".join(map(str.rjust, cells, (max(len(key), 9) for key in row))))
        if overlaps := self.overlaps_percent():
            shares = ("no common length" if each is None else f"{each:.2f}%" for each in overlaps)
            lines.append(f"Least overlap: {', '.join(shares)}")
        lines.append(f"Limits: {_in_words(self.agility)}")
        if isinstance(self.plan, Plan):
            lines.append(f"Peaks:  {_in_words(self.plan.peak)}")
        return "\n".join([*lines, *map(str, self.files.values())])


def strips(
    request: Request,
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
) -> Design:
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
    keep_apart([slew_table, None if isinstance(orbit, Elements) else orbit], list(files.values()))
    elements = orbit if isinstance(orbit, Elements) else load_orbit(orbit, start)
    table = load_slew_table(slew_table) if slew_table else None
    solver: questions.Method[Plan | PaperPlan]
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
    plan = cast(Plan | PaperPlan, questions.or_nearest(solver, request, agility))
    design = Design(request, agility, plan, elements.start if method == "exact" else None, files)
    _write(design)
    return design


def _write(design: Design) -> None:
    plan, files = design.plan, design.files
    for path in files.values():
        path.parent.mkdir(parents=True, exist_ok=True)
    if "program" in files and isinstance(plan, Plan) and design.epoch:
        write_program(files["program"], plan.program, design.epoch)
        write_aem(files["aem"], plan.motion.knots(), design.epoch)
    if "footprints" in files:
        write_geojson(files["footprints"], plan.footprints, design.strips())
    if "plot" in files:
        from hil.report.design.strips import (
            plan_figure,  # matplotlib takes longer to load than a design
        )

        write_figure(files["plot"], plan_figure(plan, design.agility))


def _in_words(agility: Agility) -> str:
    return "{:.3g} °/s, {:.3g} °/s², {:.3g} N m s".format(*vars(agility).values())
