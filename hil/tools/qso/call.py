"""`qso`: a quasi-synchronous orbit around Phobos, and its files."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np

from groundsim.bodies.phobos.ephemeris import Ephemeris
from groundsim.bodies.phobos.forces import MU, MU_RANGE_KM3_S2
from groundsim.bodies.phobos.mean_orbit import MeanOrbit
from groundsim.design.qso import Crossing, Overflight, design_overflight, design_ring
from groundsim.design.qso.ring import require_within
from hil.formats.files.guard import check_outputs
from hil.formats.files.reading import File, about
from hil.formats.orbit.ephemeris import load_ephemeris
from hil.formats.orbit.oem_writer import write_oem
from hil.formats.results.figure import check_figure_name, write_figure
from hil.formats.text.times import parse_tdb_s
from hil.tools.qso.text import QsoDesign
from onboard.interface.errors import InputError, require
from onboard.interface.schema import build

NOTABLE_SLIP_M_S = 0.02  # a third of what the refinement changes

_FILES = {"orbit": "orbit.json", "oem": "orbit.oem", "relative_oem": "relative.oem"}


def qso(
    *,
    distance: float | None = None,
    anomaly_deg: float | None = None,
    eccentricity: float | None = None,
    revolutions: int | None = None,
    height_km: float | None = None,
    west_longitude_deg: float | None = None,
    epoch: datetime | str | None = None,
    ephemeris: File | None = None,
    longitude_from: Literal["mars", "meridian"] | None = None,
    days: float | None = None,
    refine: bool | None = None,
    method: Literal["direct", "paper"] = "direct",
    phobos_mu_km3_s2: float = MU / 1e9,
    out: File | None = None,
    plot: File | None = None,
) -> QsoDesign:
    """Design an orbit around Phobos, and write its files. The arguments are the command's options.

    `distance` asks for an orbit of the Hill problem. `height_km`, `west_longitude_deg` and `epoch`
    ask for a real one, with Phobos from the file `ephemeris` or else on its mean orbit.
    """
    crossing = _given(
        distance=distance,
        anomaly_deg=anomaly_deg,
        eccentricity=eccentricity,
        revolutions=revolutions,
    )
    needed = _given(height_km=height_km, west_longitude_deg=west_longitude_deg, epoch=epoch)
    optional = _given(longitude_from=longitude_from, days=days, refine=refine)
    _check_choice(crossing, needed | optional | _given(ephemeris=ephemeris), len(needed) == 3)
    require(method in ("direct", "paper"), "the method is 'direct' or 'paper'")
    require_within("phobos_mu_km3_s2", phobos_mu_km3_s2, *MU_RANGE_KM3_S2)
    mu, files = phobos_mu_km3_s2 * 1e9, _files(out, plot, dated=not crossing)
    check_outputs([ephemeris], list(files.values()))
    if crossing:
        design = QsoDesign(method, mu, design_ring(build(Crossing, crossing), method), files=files)
    else:
        with about("epoch"):
            tdb_s = parse_tdb_s(str(needed.pop("epoch")))
        request = build(Overflight, needed | optional | {"tdb_s": tdb_s})
        path, notes = _phobos(ephemeris, request)
        flown = design_overflight(request, path, method, mu)
        design = QsoDesign(method, mu, flown.ring, flown, notes, files)
    _write(design)
    return design


def _given(**arguments: object) -> dict[str, object]:
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in arguments.items()}
    return {name: value for name, value in plain.items() if value is not None}


def _check_choice(crossing: Mapping[str, object], dated: Mapping[str, object], whole: bool) -> None:
    if crossing and dated:
        a, b = (f"--{next(iter(each)).replace('_', '-')}" for each in (crossing, dated))
        raise InputError(f"{a} is for the Hill problem, and {b} for an overflight; give one kind")
    require(
        "distance" in crossing or whole,
        "give either --distance, or all of --height-km, --west-longitude-deg and --epoch",
    )


def _files(out: File | None, plot: File | None, dated: bool) -> dict[str, Path]:
    require(dated or not out, "--out is for an overflight; with --distance use --json and --plot")
    files = {key: Path(out, name) for key, name in _FILES.items()} if out else {}
    if plot or out:
        files["plot"] = Path(plot) if plot else Path(out or "", "qso.png")
        check_figure_name(files["plot"])
    return files


def _phobos(file: File | None, request: Overflight) -> tuple[Ephemeris, list[str]]:
    """Its path, and what the user should know of that."""
    if file is None:
        return MeanOrbit(), [
            "Phobos is on its mean orbit, so Mars-centred states are good to about 5 km and 2 m/s. "
            "Add the relative ones to your own Phobos, or give --ephemeris."
        ]
    table, notes = load_ephemeris(file, request.tdb_s), []
    if (slip_m_s := float(np.median(table.slips_m_s))) > NOTABLE_SLIP_M_S:
        notes.append(
            f"The ephemeris's velocities are {slip_m_s:.2g} m/s from the rate of its positions. "
            "Mars-centred velocities inherit that, and relative ones do not."
        )
    if (known_days := (table.span_tdb_s[1] - request.tdb_s) / 86_400) < request.days - 0.01:
        notes.append(
            f"The ephemeris ends {abs(known_days):.2f} days after the epoch. Beyond that Phobos "
            "runs on along its mean orbit, good to about 10 km."
        )
    return table, notes


def _write(design: QsoDesign) -> None:
    files, flown = design.files, design.flown
    if flown and "orbit" in files:
        files["orbit"].parent.mkdir(parents=True, exist_ok=True)
        files["orbit"].write_text(design.as_json() + "\n", encoding="utf-8")
        tdb_s = flown.request.tdb_s + flown.t_s
        comment = f"A quasi-synchronous orbit {flown.request.height_km:g} km over Phobos"
        write_oem(files["oem"], "MARS", tdb_s, flown.phobos + flown.craft, comment)
        write_oem(files["relative_oem"], "PHOBOS", tdb_s, flown.craft, comment)
    if "plot" in files:
        from hil.tools.qso.plot import qso_figure  # matplotlib takes longer to load than a design

        write_figure(files["plot"], qso_figure(design))
