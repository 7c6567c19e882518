"""Footprints as GeoJSON, by RFC 7946: rings run anticlockwise, and are cut at the antimeridian."""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from groundsim.carrier.footprint import Footprint
from groundsim.numerics.arrays import Array
from hil.formats.files.signature import SOFTWARE


def write_geojson(
    path: Path, footprints: Sequence[Footprint], properties: Sequence[Mapping[str, Any]]
) -> None:
    features = [
        {"type": "Feature", "properties": dict(each), "geometry": geometry(strip.outline_deg())}
        for strip, each in zip(footprints, properties, strict=True)
    ]
    collection = {"software": SOFTWARE, "type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(collection, allow_nan=False) + "\n", encoding="utf-8")


def geometry(ring_deg: Array) -> dict[str, Any]:
    """The polygon, or its pieces, within a closed ring whose longitude has no jumps."""
    if abs(ring_deg[-1, 0] - ring_deg[0, 0]) > 180:
        ring_deg = _over_the_pole(ring_deg)
    if _area(ring_deg) < 0:
        ring_deg = ring_deg[::-1]
    west, east = (ring_deg[:, 0].min() + 180) / 360, (ring_deg[:, 0].max() + 180) / 360
    pieces = [
        [piece.round(7).tolist()]  # to a centimetre
        for turn in range(math.floor(west), math.ceil(east))
        for eastern in _cut(ring_deg - [360.0 * turn, 0.0], side=-1)
        for piece in _cut(eastern, side=1)
    ]
    if len(pieces) == 1:
        return {"type": "Polygon", "coordinates": pieces[0]}
    return {"type": "MultiPolygon", "coordinates": pieces}


def _over_the_pole(ring: Array) -> Array:
    """Close a ring that goes right round a pole, along the edge of the map."""
    nearest = abs(ring[:, 1]).argmax()  # the way from here to the pole crosses no edge
    ring = np.concatenate([ring[nearest:-1], ring[: nearest + 1] + (ring[-1] - ring[0])])
    pole = math.copysign(90.0, ring[0, 1])
    return np.concatenate([ring, [[ring[-1, 0], pole], [ring[0, 0], pole]], ring[:1]])


def _area(ring: Array) -> float:
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def _cut(ring: Array, side: int) -> list[Array]:
    """The parts of an anticlockwise ring that stop short of longitude 180° times `side`."""
    inside = side * ring[:, 0] < 180
    if inside.all():
        return [ring]
    first = inside.argmin()
    arcs: list[list[Array]] = []
    for a, b in pairwise(np.concatenate([ring[first:-1], ring[: first + 1]])):
        was_in, is_in = side * a[0] < 180, side * b[0] < 180
        if is_in and not was_in:
            arcs.append([])
        if is_in != was_in:
            latitude = a[1] + (b[1] - a[1]) * (180 * side - a[0]) / (b[0] - a[0])
            arcs[-1].append(np.array([180.0 * side, latitude]))
        if is_in:
            arcs[-1].append(b)
    # A strip along the meridian can cross it many times. Each way out joins the next way in.
    leaving = sorted(range(len(arcs)), key=lambda k: arcs[k][-1][1])
    entering = sorted(range(len(arcs)), key=lambda k: arcs[k][0][1])
    following, parts = dict(zip(leaving, entering, strict=True)), []
    while following:
        k, points = min(following), []
        while k in following:
            points += arcs[k]
            k = following.pop(k)
        parts.append(np.array([*points, points[0]]))
    return parts
