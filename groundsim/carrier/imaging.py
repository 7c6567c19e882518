"""What an exposure really gets: ground points, projected at its start and again at its end."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from groundsim.bodies.central_body import CentralBody
from groundsim.bodies.earth.ellipsoid import intersect
from groundsim.numerics.arrays import Array, unit
from onboard.interface.craft import Imager

GRID = 7  # points along each side of the detector


class Viewpoint(NamedTuple):
    """A camera in the planet's own axes. Its focal plane is behind the lens."""

    position_m: Array
    fixed_from_body: Array
    focal_m: float

    def ground_at(self, plane_m: Array, semi_axes_m: Array) -> Array:
        rays = np.column_stack([-plane_m, np.full(len(plane_m), self.focal_m)])
        return intersect(self.position_m, rays @ self.fixed_from_body.T, semi_axes_m)

    def image_of(self, ground_m: Array) -> Array:
        seen = (ground_m - self.position_m) @ self.fixed_from_body
        return -self.focal_m * seen[:, :2] / seen[:, 2:]


def viewpoint(
    body: CentralBody, t_s: float, position_m: Array, attitude: Rotation, focal_m: float
) -> Viewpoint:
    axes = body.fixed_from_inertial(t_s, attitude.as_matrix().T).T
    return Viewpoint(body.fixed_from_inertial(t_s, position_m), axes, focal_m)


@dataclass(frozen=True, eq=False)
class Exposure:
    """Each smear is the worst on the detector, in pixels; NaN if it sees no ground."""

    t_s: float
    off_nadir_deg: float
    corners_m: Array  # of the detector, on the ground
    uncompensated: Array  # a vector
    smear: Array  # a vector
    least_px: float  # that any rigid motion of the detector could leave


def expose(
    imager: Imager, semi_axes_m: Array, t_s: float, views: list[Viewpoint], stages: list[Array]
) -> Exposure:
    """From the camera and the stage (x, y, turn), each at the exposure's start and its end."""
    half_x, half_y = imager.half_size_m
    along = np.linspace(-half_x, half_x, GRID if half_x else 1)
    detector = np.stack(np.meshgrid(along, np.linspace(-half_y, half_y, GRID)), -1).reshape(-1, 2)
    before, after = (_turned(detector, stage[2]) + stage[:2] for stage in stages)
    ground = views[0].ground_at(before, semi_axes_m)
    corners = ground[[0, len(along) - 1, -1, -len(along)]]
    down = -unit(views[0].position_m) @ views[0].fixed_from_body[:, 2]
    seen, pixel_m = np.isfinite(ground[:, 0]), imager.pixel_um * 1e-6
    moved_to = views[1].image_of(ground[seen])
    moved = (moved_to - before[seen]) / pixel_m
    return Exposure(
        t_s,
        float(np.degrees(np.arccos(np.minimum(down, 1.0)))),
        corners,
        _longest(moved),
        _longest((moved_to - after[seen]) / pixel_m),
        _least(before[seen] / half_y * (imager.kind == "framing"), moved),
    )


def _turned(points: Array, angle: float) -> Array:
    return points @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]


def _longest(vectors: Array) -> Array:
    return vectors[(vectors**2).sum(axis=1).argmax()] if len(vectors) else np.full(2, np.nan)


def _least(places: Array, moved: Array) -> float:
    """The least worst smear over every shift and turn, by a general optimiser."""
    if len(moved) == 0:
        return np.nan
    spread = moved - moved.mean(axis=0)
    scale, swept = np.abs(spread).max() + 1e-12, places[:, ::-1] * [-1, 1]

    def misses(motion: Array) -> Array:
        return np.linalg.norm(spread / scale - motion[:2] - motion[2] * swept, axis=1)

    bound = {"type": "ineq", "fun": lambda x: x[3] - misses(x)}
    best = minimize(lambda x: x[3], [0.0, 0.0, 0.0, 2.0], method="SLSQP", constraints=bound).x
    return float(misses(best).max() * scale)
