"""The edge model: what flight code knows of a target's mesh. It is made on the ground.

It has points on the mesh's edges, and for each of several hundred views, a list of those that can
be seen. So a frame needs no rendering, and costs the same however many triangles there were.

Its lengths are in radii of the sphere that holds the mesh, from that sphere's centre.
"""

import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onboard.interface.errors import InputError, require
from onboard.interface.schema import Vector

VERSION = 1
MAX_POINTS, MAX_VIEWS, MAX_SYMMETRIES = 60_000, 2_000, 32
LISTED = 192  # points in a view, ordered so that the first few are spread over the whole of it
VIEW_RANGE = 12.0  # from which each view is taken
OUTLINE_SIDE = 32  # cells across a view's silhouette
OUTLINE_REACH = 1.1  # from its middle to its side
POINT_STEP = 2.0**-14  # the unit of a point's numbers
WIDTH_STEP = 2.0**-15  # a clearance, a width or a length is the square of its byte, times this

# How a point looks in a view. Those that are not contours are creases.
CONTOUR = 1  # the surface ends here, in front of something further off
SKY = 2  # and that is the background
ROUND = 4  # it curves away, so the contour slides as the view changes
THIN = 8  # it is one side of a narrow part, such as a rod
CONCAVE = 16
BACKWARDS = 32  # a contour's outside is against `tangent × sight`, and not along it
CHORD = 64  # it is on one of the short sides of a polygon that stands for a curve

POINT = np.dtype([("position", "<i2", 3), ("tangent", "<i2", 3), ("faces", "<i2", (2, 3))])
VIEW = np.dtype(
    [
        ("axes", "<f4", (3, 3)),  # a row for each of its camera's
        ("count", "<u2"),
        ("points", "<u2", LISTED),
        ("kinds", "u1", LISTED),
        ("clearances", "u1", LISTED),  # to the nearest edge that is not of the point's own faces
        ("widths", "u1", LISTED),  # of a thin part, or the diameter of a round one's curve
        ("lengths", "u1", LISTED),  # of edge that each stands for
        ("silhouette", "u1", OUTLINE_SIDE**2 // 8),
    ]
)
SYMMETRY = np.dtype([("quaternion", "<f4", 4), ("shift", "<f4", 3), ("exact", "u1")])
_KINDS, _LIMITS = (POINT, VIEW, SYMMETRY), (MAX_POINTS, MAX_VIEWS, MAX_SYMMETRIES)


class Tables(NamedTuple):
    """A point's `faces` run from it across the two that meet there, as far as they are flat."""

    points: NDArray[Any]
    views: NDArray[Any]
    symmetries: NDArray[Any]  # motions that leave the shape the same, or nearly


@dataclass(frozen=True)
class EdgeModel:
    center_m: Vector
    radius_m: float
    data: bytes  # zlib: the length of each table in 32 bits, and then the tables
    version: int = VERSION

    def __post_init__(self) -> None:
        require(
            self.version == VERSION,
            f"the edge model is in format version {self.version}, and this Peewit reads {VERSION}",
        )
        require(1e-4 <= self.radius_m <= 1e4, "an edge model's radius_m must be from 1e-4 to 1e4")

    def __repr__(self) -> str:
        return f"EdgeModel({self.center_m}, {self.radius_m}, crc={zlib.crc32(self.data)})"

    @classmethod
    def of(cls, center_m: Vector, radius_m: float, tables: Tables) -> "EdgeModel":
        lengths = np.array([len(each) for each in tables], "<u4")
        content = b"".join(each.tobytes() for each in (lengths, *tables))
        return cls(center_m, radius_m, zlib.compress(content))

    def tables(self) -> Tables:
        try:
            tables = _unpacked(self.data)
        except (zlib.error, ValueError):
            raise InputError("the edge model is damaged") from None
        require(_is_sound(tables), "the edge model holds impossible numbers")
        return tables


def _unpacked(data: bytes) -> Tables:
    most = 12 + sum(kind.itemsize * limit for kind, limit in zip(_KINDS, _LIMITS, strict=True))
    stream = zlib.decompressobj()
    content, start, tables = stream.decompress(data, most + 1), 12, []
    for kind, length in zip(_KINDS, np.frombuffer(content, "<u4", 3).tolist(), strict=True):
        tables.append(np.frombuffer(content, kind, length, start))
        start += tables[-1].nbytes
    if start != len(content) or not stream.eof:
        raise ValueError
    return Tables(*tables)


def _is_sound(tables: Tables) -> bool:
    points, views, symmetries = tables
    lengths = zip(map(len, tables), (1, 1, 0), _LIMITS, strict=True)
    return bool(
        all(least <= length <= most for length, least, most in lengths)
        and views["count"].max() <= LISTED
        and views["points"].max() < len(points)
        and np.allclose(views["axes"] @ views["axes"].mT, np.eye(3), atol=1e-4)
        and points["tangent"].any(axis=1).all()
        and points["faces"].any(axis=2).all()
        and np.allclose(np.linalg.norm(symmetries["quaternion"], axis=1), 1)
        and (np.abs(symmetries["shift"]) <= 2).all()
    )
