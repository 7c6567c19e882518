"""The pixel formats that can be captured, by their names in V4L2."""

import math
from dataclasses import dataclass
from typing import Literal

import videodev2

from onboard.interface.errors import InputError
from onboard.interface.schema import suggestion


@dataclass(frozen=True)
class PixelFormat:
    """Only the first plane is read, which in every YUV format holds the brightness."""

    name: str
    kind: Literal["grey", "bayer", "rgb", "jpeg"]
    bits: int = 8  # of one sample
    pixel_bits: int = 8  # that a pixel takes in its row; 10 and 12 are packed as in MIPI CSI-2
    offsets: tuple[int, ...] = (0,)  # within a pixel: the byte of grey, or of red, green and blue
    chroma: tuple[int, int] | None = None  # pixels across and down to one sample of later planes
    sample: str = "<u2"  # of more than 8 bits, and not packed

    @property
    def code(self) -> int:
        return getattr(videodev2, f"V4L2_PIX_FMT_{self.name}")

    def row_bytes(self, width: int) -> int:
        """With no padding. Packed pixels come in whole groups."""
        group = {10: 4, 12: 2}.get(self.pixel_bits, 1)
        return math.ceil(width / group) * group * self.pixel_bits // 8

    def frame_bytes(self, height: int, stride: int) -> int:
        if not self.chroma:
            return height * stride
        across, down = self.chroma
        return height * stride + 2 * math.ceil(stride / across) * math.ceil(height / down)


def _depths(stem: str, kind: Literal["grey", "bayer"]) -> list[PixelFormat]:
    plain = [PixelFormat(f"{stem}{bits}", kind, bits, 16) for bits in (16, 14, 12, 10)]
    return plain + [PixelFormat(f"{stem}{bits}P", kind, bits, bits) for bits in (12, 10)]


_PATTERNS = ("SRGGB", "SGRBG", "SGBRG", "SBGGR")
_PLANAR = dict.fromkeys(("NV12", "NV21", "YUV420", "YVU420", "NV12M", "NV21M", "YUV420M"), (2, 2))
_PLANAR |= {"NV16": (2, 1), "NV61": (2, 1), "YUV422P": (2, 1), "YUV411P": (4, 1), "NV24": (1, 1)}

# In order of preference: the most bits of brightness, and then the least work.
FORMATS = (
    *_depths("Y", "grey"),
    PixelFormat("Y16_BE", "grey", 16, 16, sample=">u2"),
    PixelFormat("GREY", "grey"),
    *(PixelFormat(name, "grey", chroma=chroma) for name, chroma in _PLANAR.items()),
    *(PixelFormat(name, "grey", 8, 16) for name in ("YUYV", "YVYU")),
    *(PixelFormat(name, "grey", 8, 16, (1,)) for name in ("UYVY", "VYUY")),
    *(each for pattern in _PATTERNS for each in _depths(pattern, "bayer")),
    *(PixelFormat(f"{pattern}8", "bayer") for pattern in _PATTERNS),
    PixelFormat("RGB24", "rgb", 8, 24, (0, 1, 2)),
    PixelFormat("BGR24", "rgb", 8, 24, (2, 1, 0)),
    *(PixelFormat(name, "rgb", 8, 32, (2, 1, 0)) for name in ("XBGR32", "ABGR32", "BGR32")),
    *(PixelFormat(name, "jpeg") for name in ("MJPEG", "JPEG")),
)
BY_CODE = {each.code: each for each in FORMATS}


def named(name: str) -> PixelFormat:
    """By its name, or by the four letters that `v4l2-ctl` prints."""
    names = {fourcc(each.code): each for each in FORMATS} | {each.name: each for each in FORMATS}
    if found := names.get(name) or names.get(name.upper().replace("GRAY", "GREY")):
        return found
    advice = suggestion(name, [each.name for each in FORMATS])
    raise InputError(f"--pixel-format {name} is not known; {advice}")


def fourcc(code: int) -> str:
    letters = bytes(byte & 0x7F for byte in code.to_bytes(4, "little")).decode().strip()
    return letters + "-BE" * (code >> 31)
