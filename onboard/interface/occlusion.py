"""A landmark's occlusion map: the directions from which the target's mesh hides it.

It is made on the ground, so flight code needs no triangles. A direction in the target's axes is
scaled to the octahedron |x| + |y| + |z| = 1, whose lower half is unfolded over the corners of the
square |x|, |y| ≤ 1. The square is cut into cells, row by row from (-1, -1).
"""

import base64
import binascii

import numpy as np
from numpy.typing import NDArray

from onboard.interface.errors import require

SIDE = 64  # cells, each about 3° wide
MAP_BYTES = SIDE * SIDE // 8
PARTLY, WHOLLY = 0, 1  # the map's two planes, each with a bit for a cell: how it is hidden there


def pack(planes: NDArray[np.bool_]) -> str:
    """As text, which a message and a target file can both hold."""
    return base64.b64encode(np.packbits(planes, bitorder="little").tobytes()).decode()


def unpack(text: str) -> NDArray[np.uint8]:
    """A row of bytes for each plane."""
    try:
        data = base64.b64decode(text, validate=True)
    except (binascii.Error, ValueError):
        data = b""
    require(len(data) == 2 * MAP_BYTES, f"occlusion must be {2 * MAP_BYTES} bytes in base64")
    return np.frombuffer(data, np.uint8).reshape(2, MAP_BYTES)
