"""STL, binary or as text. Its normals are often wrong, so they are not read."""

import re

import numpy as np

from groundsim.numerics.arrays import Array
from groundsim.shapes.surface import Finish
from hil.formats.mesh.part import Part, check_count
from onboard.interface.errors import InputError, require

HEADER_BYTES = 84
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read_stl(data: bytes) -> list[Part]:
    """Some programs start a binary file with `solid` too, so that word decides nothing."""
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        data = data.decode("utf-16", "replace").encode()
    is_text = b"\0" not in data[: 1 << 12] and re.search(rb"(?i)\bsolid", data[: 1 << 12])
    return [Part(_from_text(data) if is_text else _from_binary(data), Finish())]


def _from_binary(data: bytes) -> Array:
    count = int.from_bytes(data[HEADER_BYTES - 4 : HEADER_BYTES], "little")
    held, spare = divmod(len(data) - HEADER_BYTES, _TRIANGLE.itemsize)
    count = count or (0 if spare else held)  # a program that streams its output leaves it at zero
    require(
        0 <= count == held,
        f"it is not STL, or it is cut short: it has {max(held, 0):,} triangles of {count:,}",
    )
    check_count(count)
    return np.frombuffer(data, _TRIANGLE, count, HEADER_BYTES)["corners"].astype(float)


def _from_text(data: bytes) -> Array:
    text = data.lower().replace(b"\r", b"\n").replace(b",", b".")
    facets = len(re.findall(rb"(?m)^[ \t]*+endfacet", text))
    check_count(facets)
    require(re.search(rb"end ?solid.*\s*\Z", text[-1000:]), "it is cut short, with no endsolid")
    lines = re.findall(rb"(?m)^[ \t]*+vertex\s(.*)", text)
    try:
        return np.array(b" ".join(lines).split(), float).reshape(facets, 3, 3)
    except ValueError:
        raise InputError("each facet needs three vertices, of three numbers each") from None
