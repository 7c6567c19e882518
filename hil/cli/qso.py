"""The `qso` command."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from hil.cli import options as opt
from hil.cli.design import given, option

EXAMPLE = (
    "Example: peewit qso --height-km 55 --west-longitude-deg 230 --epoch 2027-03-01T12:00:00Z "
    "--out plan"
)

_HILL, _OVER = "In the Hill problem", "Over a place at a time"


def qso(
    *,
    distance: Annotated[
        float | None, option(_HILL, "At the crossing of 270° west, in Hill units: 2.3 to 10.")
    ] = None,
    anomaly_deg: Annotated[
        float | None, option(_HILL, "Phobos's true one then; 0 if not given.")
    ] = None,
    eccentricity: Annotated[float | None, option(_HILL, "Phobos's; 0.0151 if not given.")] = None,
    revolutions: Annotated[
        int | None, option(_HILL, "To measure the ring over; 10,000 if not given.")
    ] = None,
    height_km: Annotated[
        float | None, option(_OVER, "At 270° west, over a radius of 11.1 km: 50 to 200.")
    ] = None,
    west_longitude_deg: Annotated[float | None, option(_OVER, "To be over at the epoch.")] = None,
    epoch: Annotated[str | None, option(_OVER, "In UTC, unless it names its scale.", "T")] = None,
    ephemeris: Annotated[
        Path | None, option(_OVER, "Phobos's, as OEM or CSV; a mean orbit if not given.", "FILE")
    ] = None,
    longitude_from: Annotated[
        Literal["mars", "meridian"] | None,
        option(_OVER, "The point under Mars, if not given; or the maps' prime meridian.", None),
    ] = None,
    days: Annotated[float | None, option(_OVER, "To fly it for; 30 if not given.")] = None,
    refine: Annotated[
        bool | None, option(_OVER, "Narrow the ring in the full model, as by default.", " ")
    ] = None,
    out: Annotated[
        Path | None, option(_OVER, "Write the orbit, its OEMs and the plot here.", "DIR")
    ] = None,
    method: Annotated[
        Literal["direct", "paper"], Option(help="Solve for the ring, or search as the paper does.")
    ] = "direct",
    phobos_mu_km3_s2: Annotated[
        float | None,
        Option(metavar="N", help="JPL's 7.0875e-4 if not given; the paper's is 8.4e-4."),
    ] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Write the plot here.")] = None,
    as_json: opt.Json = False,
) -> None:
    """Design a quasi-synchronous orbit around Phobos."""
    from hil.tools.qso import call as job

    mass: dict[str, Any] = given(phobos_mu_km3_s2=phobos_mu_km3_s2)
    design = job.qso(
        distance=distance,
        anomaly_deg=anomaly_deg,
        eccentricity=eccentricity,
        revolutions=revolutions,
        height_km=height_km,
        west_longitude_deg=west_longitude_deg,
        epoch=epoch,
        ephemeris=ephemeris,
        longitude_from=longitude_from,
        days=days,
        refine=refine,
        method=method,
        out=out,
        plot=plot,
        **mass,
    )
    print(design.as_json() if as_json else design)
