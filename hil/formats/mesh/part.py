"""What every mesh reader gives: triangles, in parts that each have one material."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from groundsim.numerics.arrays import Array
from hil.formats.files import limits
from onboard.interface.errors import require

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])  # of linear red, green and blue
THUMBNAIL_PX = 64


class Part(NamedTuple):
    corners: Array  # of each triangle, in the file's own unit
    finish: ArrayLike  # a `Finish`, or a row like one for each triangle
    material: str | None = None


def check_count(triangles: int) -> None:
    require(
        triangles <= limits.TRIANGLES,
        f"it is over the limit of {limits.TRIANGLES:,} triangles; export it more coarsely",
    )


def grey_of_srgb(colours: ArrayLike) -> Array:
    """The linear brightness of 8-bit colours, as a screen shows them."""
    coded = np.asarray(colours)[..., :3] / 255
    return np.where(coded < 0.04045, coded / 12.92, ((coded + 0.055) / 1.055) ** 2.4) @ LUMINANCE


def mean_of_texture(image: Any) -> float:
    """`image` is Pillow's. A texture is not drawn, but counts as its mean brightness."""
    limits.check_sides(*image.size)
    return float(grey_of_srgb(image.convert("RGB").resize((THUMBNAIL_PX,) * 2, resample=0)).mean())
