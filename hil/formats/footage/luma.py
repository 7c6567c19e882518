"""A decoded picture's brightness, at the depth that it was stored with."""

from typing import Any, cast

import av
import numpy as np
from numpy.typing import NDArray


def luma(picture: av.VideoFrame) -> NDArray[Any]:
    layout = picture.format
    bits = layout.components[0].bits
    if layout.name.startswith(("yuv", "gray")) and "f" not in layout.name and bits <= 16:
        kind = np.dtype("u1" if bits <= 8 else ">u2" if layout.is_big_endian else "<u2")
        plane = picture.planes[0]  # as it was stored, which no conversion has rounded
        if plane.line_size > 0:  # a picture stored from the bottom up has a negative one
            rows = np.frombuffer(cast(bytes, plane), kind).reshape(picture.height, -1)
            return rows[:, : picture.width].astype(kind.newbyteorder("="))
    return np.ascontiguousarray(picture.to_ndarray(format="gray16le" if bits > 8 else "gray"))
