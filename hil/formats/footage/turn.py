"""The quarter turns and mirrorings that a file can ask of whatever shows it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onboard.interface.errors import require


class Turn(NamedTuple):
    """Done in this order."""

    transpose: bool = False
    mirror: bool = False  # left for right
    flip: bool = False  # top for bottom

    def __call__(self, pixels: NDArray[Any]) -> NDArray[Any]:
        pixels = pixels.T if self.transpose else pixels
        return np.ascontiguousarray(pixels[:: -1 if self.flip else 1, :: -1 if self.mirror else 1])


UNTURNED = Turn()


def from_exif(orientation: object) -> Turn:
    turns = {
        2: Turn(mirror=True),
        3: Turn(mirror=True, flip=True),
        4: Turn(flip=True),
        5: Turn(transpose=True),
        6: Turn(transpose=True, mirror=True),
        7: Turn(transpose=True, mirror=True, flip=True),
        8: Turn(transpose=True, flip=True),
    }
    return turns.get(orientation, Turn()) if isinstance(orientation, int) else Turn()


def from_display_matrix(matrix: bytes) -> Turn:
    """By ISO 14496-12, the pixel at (x, y) is shown at (a x + c y, b x + d y)."""
    a, b, _, c, d = np.frombuffer(matrix, np.int32)[:5].tolist()
    transpose = abs(b) > abs(a)
    across, down, slant = (c, b, a) if transpose else (a, d, b)
    require(
        abs(slant) <= 1e-3 * abs(across),
        "it is marked as rotated, but not by quarter turns; remove the mark",
    )
    return Turn(transpose, across < 0, down < 0)
