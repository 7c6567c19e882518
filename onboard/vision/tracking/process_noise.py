"""The filter's process noise, adapted to how hard the target manoeuvres.

A filter that trusts its model too much lags, so its innovations keep their direction from frame
to frame. One that trusts it too little overshoots, so they alternate. That holds whatever the
measurement noise is, which leaves the user nothing to tune.
"""

import math
from typing import Annotated

from onboard.interface.target import Target
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.six import Vector6
from onboard.kernels.vector import Vec, clamp

# What each motion model leaves out, as the root of a spectral density: m/s² and rad/s², per √Hz.
IN_ORBIT = (4e-6, 5e-6)  # eccentricity and J₂
FREE_FLIGHT = (5e-4, 2e-5)  # an orbit's Coriolis term and gravity gradient
UNKNOWN_MOTION = (1e-3, 1e-3)
# Its first value for unknown motion, and its greatest for any: ranges/s² and rad/s², per √Hz.
INITIAL = (0.3, 1.0)
GREATEST = (3.0, 10.0)
INERTIA_MEMORY_S = 0.5  # over which a steady error in the torque is taken as noise
SWEPT_SHARE = 0.01  # of a manoeuvre's density, in ranges, that is allowed to the rate

MEMORY = 0.85  # of the innovations' running mean, a frame
GAIN = 0.6  # the most that the density's logarithm moves in a frame
NEUTRAL = 0.12  # a correlation that chance often gives, at which the density stays as it is
STEADY = 0.7  # one that shows a steady lag
NEGLIGIBLE = 0.25  # standard deviations: so small a lag is no reason to raise it


class ProcessNoise(Record):
    """Each pair is for translation, then rotation."""

    free_flying: bool
    inertia_sigma: float  # as a share of each moment
    least: Annotated[Floats, 2]
    density: Annotated[Floats, 2]
    trend: Vector6


def load_process_noise(noise: ProcessNoise, target: Target, knows_orbit: bool) -> None:
    noise.free_flying = knows_inertia = target.inertia is not None
    noise.inertia_sigma = 0.01 * (target.inertia_sigma_percent or 0.0)
    floors = (IN_ORBIT if knows_orbit else FREE_FLIGHT) if knows_inertia else UNKNOWN_MOTION
    noise.least[:] = [floor**2 for floor in floors]


@inline
def noise_of_inertia(noise: ProcessNoise, spin: Vec) -> float:
    """The density that stands for what an error in the moments does to Euler's equation."""
    coupling2 = (spin.x * spin.y) ** 2 + (spin.y * spin.z) ** 2 + (spin.z * spin.x) ** 2
    return noise.inertia_sigma**2 * coupling2 * INERTIA_MEMORY_S


@kernel
def reset_process_noise(noise: ProcessNoise, range_m: float) -> None:
    noise.density[0] = noise.least[0] if noise.free_flying else (INITIAL[0] * range_m) ** 2
    noise.density[1] = noise.least[1] if noise.free_flying else INITIAL[1] ** 2
    for i in range(6):
        noise.trend[i] = 0.0


@kernel
def adapt_process_noise(
    noise: ProcessNoise, innovation: Vector6, range_m: float, is_loose: bool
) -> None:
    """`innovation` is the frame's own pose less the prediction, in standard deviations.

    `is_loose` says that the frame gave the position better than the prediction did.
    """
    for block in range(2):
        agreement, new2, old2 = 0.0, 1e-12, 1e-12
        for i in range(3 * block, 3 * block + 3):
            new, old = innovation[i], noise.trend[i]
            agreement, new2, old2 = agreement + new * old, new2 + new * new, old2 + old * old
            noise.trend[i] = MEMORY * old + (1.0 - MEMORY) * new
        correlation = agreement / math.sqrt(new2 * old2)
        if new2 < 3.0 * NEGLIGIBLE**2 and (is_loose or not noise.free_flying):
            correlation = min(correlation, 0.0)
        density = noise.density[block] * math.exp(GAIN * (correlation - NEUTRAL))
        if correlation > STEADY:  # a lag of many sigmas is not left to be caught up step by step
            density *= clamp(new2 / 12.0, 1.0, 10.0)
        most = (GREATEST[block] * (range_m if block == 0 else 1.0)) ** 2
        noise.density[block] = clamp(density, noise.least[block], most)


@inline
def allow_for_sweep(noise: ProcessNoise, range_m: float) -> None:
    """What looks like a manoeuvre may be the camera's turning, which changes the rate as well."""
    if noise.free_flying:
        swept = SWEPT_SHARE * (noise.density[0] - 100.0 * noise.least[0]) / range_m**2
        noise.density[1] = max(noise.density[1], swept)


@kernel
def note_jump(noise: ProcessNoise, shift: float, angle: float, dt: float) -> None:
    """A target that jumped once may well do it again, unless it is in free flight."""
    share = 1e-3 if noise.free_flying else 1.0
    noise.density[0] = max(noise.density[0], share * shift**2 / dt**3)
    noise.density[1] = max(noise.density[1], share * angle**2 / dt**3)
