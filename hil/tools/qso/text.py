"""An orbit around Phobos, in figures and in words."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from groundsim.bodies.phobos.forces import MEAN_RADIUS_M
from groundsim.design.qso import DesignedOrbit, Method, Ring, hill
from groundsim.design.qso.conversion import hill_unit_m
from groundsim.numerics.arrays import Array
from hil.formats.orbit.phobos import FORMAT, VERSION
from hil.formats.text.times import from_tdb_s

JACOBI_REVOLUTIONS = 1000

_RING = """\
From Q₁ = {distance:.7g} at an anomaly of {anomaly_deg:.5g}° (method: {method})
  P₁ {p1:z.5f}   P₂ {p2:.5f}   (first guess 0 and {first_guess[p2]:.5f})
  Ellipses      A = {first_guess[outer]:.4f}, a = {first_guess[inner]:.4f}
  Ring          {ring_width:.4f} wide, over {revolutions} revolutions
  Rate excess   {rate_excess:.5f}
  Quasi-period  {repeats}"""
_KILOMETRES = "  Crossings     {crossings_km[0]:.2f} to {crossings_km[1]:.2f} km from the centre"
_FLOWN = """\
At {epoch}, {range_km:.2f} km from the centre
  Longitude     {west_longitude_deg:.3f}° west of the point under Mars, \
{meridian_west_longitude_deg:.3f}° west of the prime meridian
  From Mars     {position} km, {velocity} km/s, in J2000 axes
  Crossings     {crossings_km[0]:.2f} to {crossings_km[1]:.2f} km for {days:g} days: \
a ring of {ring_km:.2f} km"""
_REFINED = """\
  Unrefined     {converted[crossings_km][0]:.2f} to {converted[crossings_km][1]:.2f} km, \
before a change of {converted[change_km]:.2f} km and {converted[change_m_s]:.3f} m/s"""


@dataclass(frozen=True)
class QsoDesign:
    """A ring of the Hill problem and, if a date was given, the real orbit that came of it."""

    method: Method
    mu: float
    ring: Ring
    flown: DesignedOrbit | None = None
    notes: Sequence[str] = ()
    files: dict[str, Path] = field(default_factory=dict)

    @property
    def figures(self) -> dict[str, Any]:
        """What `--json` prints."""
        heading = {"format": FORMAT, "version": VERSION, "method": self.method}
        hill_m = self.ring.pulsed * hill_unit_m(self.mu)
        return {
            **heading,
            "phobos_mu_km3_s2": self.mu / 1e9,
            **_ring_figures(self.ring),
            **(_flown_figures(self.flown) if self.flown else _band(hill_m)),
            "notes": list(self.notes),
            "files": {key: str(path) for key, path in self.files.items()},
        }

    def as_json(self) -> str:
        return json.dumps(self.figures, indent=2)

    def __str__(self) -> str:
        table, period = self.figures, self.ring.quasi_period
        lines = [_RING.format(**table, repeats=f"{period} revolutions" if period else "longer")]
        if "jacobi_drift" in table:
            lines.append(f"  Jacobi drift  {table['jacobi_drift']:.1e}")
        if self.flown:
            position = " ".join(f"{each:.4f}" for each in table["position_km"])
            velocity = " ".join(f"{each:.7f}" for each in table["velocity_km_s"])
            lines.append(_FLOWN.format(**table, position=position, velocity=velocity))
            lines += [_REFINED.format(**table)] * self.flown.request.refine
        else:
            lines.append(_KILOMETRES.format(**table))
        return "\n".join([*lines, *self.notes, *table["files"].values()])


def _ring_figures(ring: Ring) -> dict[str, Any]:
    ellipses = ring.ellipses
    figures = vars(ring.request) | {
        "p1": ring.start.p1,
        "p2": ring.start.p2,
        "ring_width": ring.width,
        "rate_excess": ring.rate_excess,
        "quasi_period": ring.quasi_period,
        "first_guess": vars(ellipses) | {"p1": 0.0, "p2": ellipses.start(0.0).p2},
    }
    if ring.request.eccentricity == 0:
        figures["jacobi_drift"] = float(np.ptp(hill.jacobi(ring.path(JACOBI_REVOLUTIONS))))
    return figures


def _flown_figures(flown: DesignedOrbit) -> dict[str, Any]:
    request, craft, phobos = flown.request, flown.craft[0], flown.phobos[0]
    from_mars, from_meridian = flown.west_longitudes_deg
    change = {
        "change_km": math.dist(craft[:3], flown.converted[:3]) / 1e3,
        "change_m_s": math.dist(craft[3:], flown.converted[3:]),
    }
    return {
        "epoch": from_tdb_s(request.tdb_s).isoformat(),
        "epoch_tdb_s": request.tdb_s,
        "height_km": request.height_km,
        "radius_km": MEAN_RADIUS_M / 1e3,
        "west_longitude_deg": from_mars,
        "meridian_west_longitude_deg": from_meridian,
        "range_km": math.hypot(*craft[:3]) / 1e3,
        "site_m": flown.site_m.round(3).tolist(),
        **_state("", phobos + craft),
        **_state("relative_", craft),
        **_state("phobos_", phobos),
        "days": request.days,
        "refined": request.refine,
        **_band(flown.crossings[1]),
        "converted": _state("", phobos + flown.converted)
        | _band(flown.converted_crossings[1])
        | change,
    }


def _state(whose: str, state: Array) -> dict[str, Any]:
    position, velocity = (state / 1e3).reshape(2, 3).tolist()
    return {f"{whose}position_km": position, f"{whose}velocity_km_s": velocity}


def _band(distances_m: Array) -> dict[str, Any]:
    least, most = float(distances_m.min()) / 1e3, float(distances_m.max()) / 1e3
    return {"crossings_km": [least, most], "ring_km": most - least}
