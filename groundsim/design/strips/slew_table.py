"""The time that a slew takes, as measured on a craft."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from groundsim.design.strips.request import Obstacle
from groundsim.numerics.arrays import Array
from onboard.interface.errors import require


class SlewTable:
    """A monotone spline through times against angles. Smaller slews take the first row's time."""

    def __init__(self, angles_deg: Array, times_s: Array) -> None:
        require(len(angles_deg) >= 2, "a slew table needs two rows or more")
        require(min(*angles_deg, *times_s) >= 0, "angles and times cannot be negative")
        require((np.diff(angles_deg) > 0).all(), "each angle must be in the table only once")
        require((np.diff(times_s) >= 0).all(), "a larger slew cannot take less time")
        self._spline = PchipInterpolator(angles_deg, times_s)

    def __call__(self, angles_rad: Array) -> Array:
        angles_deg, (first, last) = np.degrees(angles_rad), self._spline.x[[0, -1]]
        if (angles_deg > last).any():
            raise Obstacle(f"a slew would be larger than the slew table's last angle, {last:g}°")
        return self._spline(np.maximum(angles_deg, first))
