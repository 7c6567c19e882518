"""What is measured of one feature in one frame."""

from onboard.kernels.compiled import inline
from onboard.kernels.record import Record


class Spot(Record):
    u: float
    v: float
    variance: float  # of each coordinate, px², from noise and from what lies around it
    bias2: float  # the part of that which will be much the same in the next frame
    radius: float  # its longer semi-axis in pixels, blur included; a rod's half-width
    narrow_radius: float  # its shorter one
    contrast: float  # its peak above the background
    flux: float  # its light above the background
    clutter: float  # how uneven that background is
    uneven: bool  # in its light, so that it may be only the brightest part of something
    clipped: bool  # it is overexposed, and so may have bloomed
    sign: float  # 1 if bright, -1 if dark
    kind: int  # its place in `kinds.KINDS`
    along_u: float  # the unit vector along a tip's rod, outwards
    along_v: float


@inline
def apart2(a: Spot, b: Spot) -> float:
    return (a.u - b.u) ** 2 + (a.v - b.v) ** 2
