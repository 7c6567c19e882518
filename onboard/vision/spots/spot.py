"""What is measured of one feature in one frame."""

from onboard.kernels.compiled import inline
from onboard.kernels.record import Record


class Spot(Record):
    u: float
    v: float
    variance: float  # of each coordinate, px², from noise and from what lies around it
    radius: float  # its longer semi-axis in pixels, blur included; a rod's half-width
    contrast: float  # its peak above the background
    flux: float  # its light above the background
    clutter: float  # how uneven that background is
    sign: float  # 1 if bright, -1 if dark
    kind: int  # its place in `kinds.KINDS`
    along_u: float  # the unit vector along a tip's rod, outwards
    along_v: float


@inline
def apart2(a: Spot, b: Spot) -> float:
    return (a.u - b.u) ** 2 + (a.v - b.v) ** 2
