"""The JSON of a coverage design, in words and columns."""

from collections.abc import Iterator, Sequence
from typing import Any

Table = dict[str, Any]


def in_words(table: Table) -> str:
    parts = [part(table) for part in (_ranking, _orbit, _bands, _satellites, _simulation)]
    return "\n\n".join(filter(None, map("\n".join, [*parts, table["files"].values()])))


def _ranking(table: Table) -> Iterator[str]:
    rows = [
        [
            f"{'*' * (each['shift_rad'] == table['shift_rad'])}{rank}",
            f"{each['altitude_km']:.3f}",
            f"{each['repeat_orbits']}/{each['repeat_days']}",
            *(f"{band['revisit_days']:.2f} ({band['quality']:.2f})" for band in each["bands"]),
        ]
        for rank, each in enumerate(table["ranking"], start=1)
    ]
    if rows:
        yield "The best orbits, with each swath's revisit in days (and its quality)"
        swaths = (f"{band['swath_km']:g} km" for band in table["bands"])
        yield from _columns(["rank", "altitude_km", "orbits/days", *swaths], rows)


def _orbit(table: Table) -> Iterator[str]:
    chain = ",".join(map(str, table["multipliers"])) + ", extra {extra}" * bool(table["extra"])
    sun = "local time drifts {local_time_drift_min_day:+.2f} min a day"
    lines = (
        "Repeat: {repeat_orbits} orbits, {repeat_days} days; "
        "{orbits_per_day} orbits a day, multipliers " + chain,
        "Mean height: {altitude_km:.3f} km over 6,371 km; flown, "
        "{heights_over_wgs84_km[0]:.1f} to {heights_over_wgs84_km[1]:.1f} km over WGS 84",
        "Inclination: {inclination_deg:.3f}°, "
        + ("sun-synchronous" if table["sun_synchronous"] else sun),
    )
    yield from (line.format_map(table) for line in lines)
    if held := table["height_tolerance_m"]:
        track_km = min(band["track_tolerance_km"] for band in table["bands"])
        yield f"Hold the mean height within {_span(held)} m, or the track within ±{track_km:.3g} km"


def _bands(table: Table) -> Iterator[str]:
    request = table["request"]
    place = "every latitude" if request["all_latitudes"] else "latitude {latitude_deg:g}°"
    margin = ", with {margin_percent:+g}% of swath for the tolerances and gaps"
    yield f"On {place}{'' if request['swaths_km'] else margin}".format_map(request)
    wider = request["two_sided"] and not request["all_latitudes"]
    titles = ["swath_km", *["all_latitudes_km"] * wider, "revisit_orbits", "days", "quality"]
    rows = [
        [
            f"{band['swath_km']:.1f}",
            *[f"{band['all_latitudes_swath_km']:.1f}"] * wider,
            _orbits(band["revisit_orbits"]),
            f"{band['revisit_days']:.2f}",
            f"{band['quality']:.2f}",
            _span(band["height_tolerance_m"]),
            _gaps(band["gaps"]),
        ]
        for band in table["bands"]
    ]
    yield from _columns([*titles, "height_m", "gaps in orbits"], rows)


def _satellites(table: Table) -> Iterator[str]:
    angles, places = ("node_deg", "phase_deg"), ("node", "rising", "falling")
    rows = [
        [
            str(number),
            *(f"{each[angle]:.2f}" for angle in angles),
            *(each[f"{place}_local_time"] for place in places),
        ]
        for number, each in enumerate(table["satellites"], start=1)
    ]
    yield f"At {table['flown']['node']['start']}, with mean solar times"
    yield from _columns(["satellite", *angles, *places], rows)


def _simulation(table: Table) -> Iterator[str]:
    if found := table["simulation"]:
        yield f"Simulated for {found['duration_orbits']:.0f} orbits: each swath's longest wait"
        rows = [
            [f"{row['latitude_deg']:g}", *map(_orbits, row["revisit_orbits"])]
            for row in found["latitudes"]
        ]
        yield from _columns(["latitude", *(f"{each:.1f}" for each in found["swaths_km"])], rows)


def _orbits(count: float | None) -> str:
    return "never" if count is None else f"{count:.2f}".rstrip("0").rstrip(".")


def _span(metres: Sequence[float] | None) -> str:
    if metres is None:
        return "-"
    below, above = (f"{each:.0f}" if each >= 10 else f"{each:.2g}" for each in metres)
    return f"-{below}/+{above}"


def _gaps(gaps: Sequence[Table] | None) -> str:
    return (
        ", ".join(f"{_orbits(gap['orbits'])} {gap['frequency']:.0%}" for gap in gaps or ()) or "-"
    )


def _columns(titles: list[str], rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(titles, *rows, strict=True)]
    for row in (titles, *rows):
        yield "  ".join(map(str.rjust, row, widths))
