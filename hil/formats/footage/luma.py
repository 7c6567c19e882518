"""A decoded picture's brightness, at the depth that it was stored with."""

from functools import cache
from typing import Any, cast

import av
import numpy as np
from av.video.reformatter import ColorRange
from numpy.typing import NDArray

from onboard.runtime.capture.bayer import BayerToGrey


def luma(picture: av.VideoFrame, full_range: bool = False, bayer: bool = False) -> NDArray[Any]:
    """`full_range` stretches video's usual 16 to 235. `bayer` says that its grey is a mosaic."""
    layout = picture.format
    bits = layout.components[0].bits
    if layout.name.startswith("bayer"):
        bits = 16 if "16" in layout.name else 8  # its components' own add up to this
        return from_mosaic(_first_plane(picture, bits), bits)
    is_plain = layout.name.startswith(("yuv", "gray")) and "f" not in layout.name and bits <= 16
    if is_plain and picture.planes[0].line_size > 0:  # which is negative if it is stored bottom up
        grey = _first_plane(picture, bits)
        if full_range and _is_limited(picture):
            grey = _stretch(bits).take(grey, mode="clip")
    else:  # which always gives the full range
        grey = np.ascontiguousarray(picture.to_ndarray(format="gray16le" if bits > 8 else "gray"))
        bits = 8 * grey.itemsize
    return from_mosaic(grey, bits) if bayer else grey


def from_mosaic(mosaic: NDArray[Any], bits: int) -> NDArray[np.uint16]:
    height, width = mosaic.shape
    return BayerToGrey(height, width, bits)(mosaic, np.zeros((height, width), np.uint16))


def _is_limited(picture: av.VideoFrame) -> bool:
    """Unless it is marked otherwise, YUV is and grey is not."""
    if picture.color_range == ColorRange.UNSPECIFIED:
        return picture.format.name.startswith("yuv") and "yuvj" not in picture.format.name
    return picture.color_range == ColorRange.MPEG


@cache
def _stretch(bits: int) -> NDArray[Any]:
    shares = (np.arange(2**bits) / 2 ** (bits - 8) - 16) / (235 - 16)
    return np.rint(shares.clip(0, 1) * (2**bits - 1)).astype(np.uint8 if bits == 8 else np.uint16)


def _first_plane(picture: av.VideoFrame, bits: int) -> NDArray[Any]:
    """As it was stored, which no conversion has rounded."""
    kind = np.dtype("u1" if bits <= 8 else ">u2" if picture.format.is_big_endian else "<u2")
    rows = np.frombuffer(cast(bytes, picture.planes[0]), kind).reshape(picture.height, -1)
    return rows[:, : picture.width].astype(kind.newbyteorder("="))
