"""Undoing the curve by which a camera or a codec encodes light."""

from typing import Annotated

import numpy as np

from onboard.kernels.compiled import inline
from onboard.kernels.record import Record, Singles

STEPS = "curve_steps"
LAST_STEP = 4095
# Up to a knee, a code is light times a slope. Above it, it is a power of light, with an offset.
CURVES = {"srgb": (0.04045, 12.92, 2.4, 0.055), "bt709": (0.081, 4.5, 1 / 0.45, 0.099)}


class Curve(Record):
    light: Annotated[Singles, STEPS]  # scaled so that the darkest codes keep their values
    white: int  # the greatest code, as far as the frames have shown it
    to_step: float
    gain: float


def curve_steps(transfer: str | None) -> int:
    return LAST_STEP + 1 if transfer in CURVES else 0


def load_curve(curve: Curve, transfer: str | None) -> None:
    if transfer in CURVES:
        knee, slope, power, offset = CURVES[transfer]
        code = np.linspace(0, 1, LAST_STEP + 1)
        above = slope * ((code + offset) / (1 + offset)) ** power
        curve.light[:] = np.where(code < knee, code, above)
        set_depth(curve, False, 0)


@inline
def is_curved(curve: Curve) -> bool:
    return len(curve.light) > 0


@inline
def set_depth(curve: Curve, deep: bool, brightest: int) -> None:
    """A deep frame has 10, 12, 14 or 16 bits: the fewest that hold the brightest code so far."""
    curve.white = max(curve.white, 1023) if deep else 255
    while curve.white < brightest:
        curve.white = 4 * curve.white + 3
    if is_curved(curve):
        curve.to_step = LAST_STEP / curve.white
        curve.gain = min(1.0 * curve.white, 65535.0 / curve.light[LAST_STEP])


@inline
def decode(curve: Curve, code: int) -> float:
    return curve.gain * curve.light[min(int(code * curve.to_step + 0.5), LAST_STEP)]
