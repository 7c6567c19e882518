"""How hard the target manoeuvres, learnt as it is followed: the filter's process noise.

A filter that trusts its model too much lags, so its innovations keep their direction from frame
to frame. One that trusts it too little overshoots, so they alternate. That holds whatever the
measurement noise is, which leaves the user nothing to tune.
"""

import math
from typing import Annotated

from onboard.compiled import kernel
from onboard.maths.six import Vector6
from onboard.maths.vector import clamp
from onboard.record import Floats, Record

# What each motion model leaves out, as the root of a spectral density: m/s² and rad/s², per √Hz.
IN_ORBIT = (4e-6, 5e-6)  # eccentricity and J₂
COASTING = (5e-4, 2e-5)  # an orbit's Coriolis term and gravity gradient
ANYHOW = (1e-3, 1e-3)
# Where a target that may move anyhow starts, and where any stops: ranges/s² and rad/s², per √Hz.
BRISK = (0.3, 1.0)
WILDEST = (3.0, 10.0)

MEMORY = 0.85  # of the innovations' running mean, a frame
GAIN = 0.6  # the most that the density's logarithm moves in a frame
CALM = 0.12  # a correlation that chance often gives, at which the density stays as it is


class Agility(Record):
    """Each pair is for translation, then rotation."""

    coasts: bool
    least: Annotated[Floats, 2]
    density: Annotated[Floats, 2]
    trend: Vector6


def load_agility(agility: Agility, knows_inertia: bool, knows_orbit: bool) -> None:
    agility.coasts = knows_inertia
    floors = (IN_ORBIT if knows_orbit else COASTING) if knows_inertia else ANYHOW
    agility.least[:] = [floor**2 for floor in floors]


@kernel
def reset_agility(agility: Agility, range_m: float) -> None:
    agility.density[0] = agility.least[0] if agility.coasts else (BRISK[0] * range_m) ** 2
    agility.density[1] = agility.least[1] if agility.coasts else BRISK[1] ** 2
    for i in range(6):
        agility.trend[i] = 0.0


@kernel
def learn_agility(agility: Agility, innovation: Vector6, range_m: float) -> None:
    """`innovation` is the frame's own pose less the prediction, in standard deviations."""
    for block in range(2):
        agreement, new2, old2 = 0.0, 1e-12, 1e-12
        for i in range(3 * block, 3 * block + 3):
            new, old = innovation[i], agility.trend[i]
            agreement, new2, old2 = agreement + new * old, new2 + new * new, old2 + old * old
            agility.trend[i] = MEMORY * old + (1.0 - MEMORY) * new
        correlation = agreement / math.sqrt(new2 * old2)
        density = agility.density[block] * math.exp(GAIN * (correlation - CALM))
        most = (WILDEST[block] * (range_m if block == 0 else 1.0)) ** 2
        agility.density[block] = clamp(density, agility.least[block], most)


@kernel
def note_jump(agility: Agility, shift: float, angle: float, dt: float) -> None:
    """A target that jumped once may well do it again, unless it is known to coast."""
    share = 1e-3 if agility.coasts else 1.0
    agility.density[0] = max(agility.density[0], share * shift**2 / dt**3)
    agility.density[1] = max(agility.density[1], share * angle**2 / dt**3)
