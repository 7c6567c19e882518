"""The image velocity of Gecha, Zhilenev, Fyodorov, Khrychev, Khudak and Shatina (2018).

It holds for a turning sphere, a Keplerian orbit and a camera that points at nadir, with x along
track and y against the orbit normal.
"""

import math
from typing import NamedTuple

from onboard.kernels.compiled import kernel


class NadirCase(NamedTuple):
    mu: float
    radius: float
    spin: float
    axis: float  # semi-major
    eccentricity: float
    inclination: float
    perigee: float
    anomaly: float
    focal: float


@kernel
def nadir_image_velocity(case: NadirCase, x: float, y: float) -> tuple[float, float]:
    """At (x, y) in the focal plane; NaN if that ray misses the planet."""
    e, d, spin = case.eccentricity, case.focal, case.spin
    closeness, mean_motion = 1.0 + e * math.cos(case.anomaly), math.sqrt(case.mu / case.axis**3)
    distance = case.axis * (1.0 - e * e) / closeness
    climb = case.axis * mean_motion * e * math.sin(case.anomaly) / math.sqrt(1.0 - e * e)
    sweep = mean_motion * closeness**2 / (1.0 - e * e) ** 1.5
    sin_i, cos_i = math.sin(case.inclination), math.cos(case.inclination)
    sin_u, cos_u = math.sin(case.perigee + case.anomaly), math.cos(case.perigee + case.anomaly)
    ray2 = x * x + y * y + d * d
    discriminant = (distance * d) ** 2 - ray2 * (distance**2 - case.radius**2)
    if discriminant < 0.0:
        return math.nan, math.nan
    k = (math.sqrt(discriminant) - distance * d) / ray2  # the ground point is k (x, y, -d)
    zoom = (spin * (x * cos_i + y * sin_i * cos_u) - x * sweep + climb / k) / d
    arm = d + distance / k
    return (
        arm * (spin * cos_i - sweep) + spin * y * sin_i * sin_u + zoom * x,
        spin * sin_i * (arm * cos_u - x * sin_u) + zoom * y,
    )
