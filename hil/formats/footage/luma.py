"""A decoded picture's brightness, at the depth that it was stored with."""

from typing import Any, cast

import av
import numpy as np
from numpy.typing import NDArray

from onboard.runtime.capture.bayer import BayerToGrey


def luma(picture: av.VideoFrame) -> NDArray[Any]:
    layout = picture.format
    bits = layout.components[0].bits
    if layout.name.startswith("bayer"):
        bits = 16 if "16" in layout.name else 8  # its components' own add up to this
        grey = np.zeros((picture.height, picture.width), np.uint16)
        return BayerToGrey(*grey.shape, bits)(_first_plane(picture, bits), grey)
    is_plain = layout.name.startswith(("yuv", "gray")) and "f" not in layout.name and bits <= 16
    if is_plain and picture.planes[0].line_size > 0:  # which is negative if it is stored bottom up
        return _first_plane(picture, bits)
    return np.ascontiguousarray(picture.to_ndarray(format="gray16le" if bits > 8 else "gray"))


def _first_plane(picture: av.VideoFrame, bits: int) -> NDArray[Any]:
    """As it was stored, which no conversion has rounded."""
    kind = np.dtype("u1" if bits <= 8 else ">u2" if picture.format.is_big_endian else "<u2")
    rows = np.frombuffer(cast(bytes, picture.planes[0]), kind).reshape(picture.height, -1)
    return rows[:, : picture.width].astype(kind.newbyteorder("="))
