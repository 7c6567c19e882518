"""How what the flight code is told differs from the truth.

Each error is what it is told, less what is so. The truth is left alone, and poses are judged in the
axes and at the times that the flight code takes them to be in.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.camera.truth import TargetTruth
from groundsim.numerics.arrays import Array
from groundsim.orbits.propagation import orbital_frame
from onboard.interface.camera import Camera
from onboard.interface.errors import require
from onboard.interface.schema import Vector, changed_keys
from onboard.interface.target import Target

NONE = (0.0, 0.0, 0.0)
OF_CARRIER = ("orbit_error_m", "orbit_error_m_s", "star_tracker_alignment_deg")
LIMITS = {
    "focal_error_percent": 50,
    "center_error_px": 1000,
    "distortion_error": 10,
    "scale_error_percent": 50,
    "landmark_sigma_mm": 1000,
    "inertia_error_percent": 50,
    "center_of_mass_error_mm": 10_000,
    "orbit_error_m": 1e6,
    "orbit_error_m_s": 1000,
    "time_error_ms": 1000,
    "time_sigma_ms": 1000,
    "camera_alignment_deg": 30,
    "star_tracker_alignment_deg": 30,
}


@dataclass(frozen=True)
class Knowledge:
    focal_error_percent: float = 0.0
    center_error_px: tuple[float, float] = (0.0, 0.0)
    distortion_error: tuple[float, ...] = (0.0, 0.0)  # in k1, k2 and so on
    scale_error_percent: float = 0.0  # of the whole target
    landmark_sigma_mm: float = 0.0  # each coordinate's own error is drawn with it
    inertia_error_percent: Vector = NONE  # of the target's moments
    center_of_mass_error_mm: Vector = NONE  # in the target's axes
    orbit_error_m: Vector = NONE  # along track, along the orbit normal, and up
    orbit_error_m_s: Vector = NONE
    time_error_ms: float = 0.0  # of every frame's stamp
    time_sigma_ms: float = 0.0  # each stamp's own error is drawn with it
    camera_alignment_deg: Vector = NONE  # the rotation vector by which it is really turned
    star_tracker_alignment_deg: Vector = NONE

    def __post_init__(self) -> None:
        for key, most in LIMITS.items():
            require(np.all(np.abs(getattr(self, key)) <= most), f"{key} must be within ±{most:,g}")
        require(min(self.landmark_sigma_mm, self.time_sigma_ms) >= 0, "a sigma cannot be negative")

    @property
    def wrong(self) -> list[str]:
        """The keys that state an error."""
        return [key for key in changed_keys(self, LIMITS) if np.any(getattr(self, key))]

    def told_camera(self, camera: Camera) -> Camera:
        scale, (across, down) = 1 + self.focal_error_percent / 100, self.center_error_px
        if any(self.distortion_error):
            pairs = itertools.zip_longest(camera.distortion, self.distortion_error, fillvalue=0.0)
            camera = replace(camera, distortion=tuple(map(sum, pairs)))
        camera = replace(camera, fx=scale * camera.fx, fy=scale * camera.fy)
        return replace(camera, cx=camera.cx + across, cy=camera.cy + down)

    def told_target(self, target: Target, rng: np.random.Generator) -> Target:
        """Its origin is where its centre of mass is thought to be."""
        scale = 1 + self.scale_error_percent / 100
        origin_m = 1e-3 * np.array(self.center_of_mass_error_mm)

        def told(point_m: Vector, error_m: Array | float = 0.0) -> Vector:
            return tuple((scale * (point_m - origin_m) + error_m).tolist())

        errors_m = rng.normal(0, 1e-3 * self.landmark_sigma_mm, (len(target.landmark), 3))
        landmarks = (
            replace(
                each,
                position_m=told(each.position_m, error_m),
                radius_m=scale * each.radius_m,
                root_m=each.root_m and told(each.root_m),
            )
            for each, error_m in zip(target.landmark, errors_m, strict=True)
        )
        boxes = (
            replace(box, center_m=told(box.center_m), size_m=_scaled(box.size_m, scale))
            for box in target.box
        )
        told_target = replace(target, landmark=tuple(landmarks), box=tuple(boxes))
        if edges := target.edges:
            points = (
                replace(each, position_m=told(each.position_m)) for each in target.keypoint or ()
            )
            edges = replace(edges, center_m=told(edges.center_m), radius_m=scale * edges.radius_m)
            told_target = replace(told_target, edges=edges, keypoint=tuple(points) or None)
        if target.inertia is None or not any(self.inertia_error_percent):
            return told_target
        roots = np.sqrt(1 + np.array(self.inertia_error_percent) / 100)
        x, y, z = map(tuple, (target.inertia * np.outer(roots, roots)).tolist())
        return replace(told_target, inertia_kg_m2=(x, y, z))

    def told_orbit(self, state: Array) -> Array:
        """`state` is the position and the velocity, as two rows."""
        if not any(self.orbit_error_m + self.orbit_error_m_s):
            return state
        axes, _ = orbital_frame(*state)
        return state + np.array([self.orbit_error_m, self.orbit_error_m_s]) @ axes

    def stamp_error_s(self, rng: np.random.Generator) -> float:
        return 1e-3 * rng.normal(self.time_error_ms, self.time_sigma_ms)

    def as_exposed(self, truth: TargetTruth, rng: np.random.Generator) -> TargetTruth:
        """What the camera really sees, in the frame that is stamped with the time of `truth`."""
        return _moved(truth, -self.stamp_error_s(rng), np.radians(self.camera_alignment_deg))

    def as_assumed(self, exposed: TargetTruth, rng: np.random.Generator) -> TargetTruth:
        """The other way round: the truth at a frame's stamp, in the axes that are assumed."""
        error_s = self.stamp_error_s(rng)
        truth = _moved(exposed, error_s, -np.radians(self.camera_alignment_deg))
        return replace(truth, t_s=exposed.t_s + error_s)


def _moved(truth: TargetTruth, delay_s: float, turn_rad: Array) -> TargetTruth:
    truth = truth.after(delay_s) if delay_s else truth
    if not turn_rad.any():
        return truth
    turn = Rotation.from_rotvec(turn_rad)
    attitude = Rotation.from_matrix(truth.camera_from_inertial.T) * turn
    return truth.seen_from(attitude, turn.apply(truth.camera_rate_rad_s, inverse=True))


def _scaled(size: Vector, scale: float) -> Vector:
    return scale * size[0], scale * size[1], scale * size[2]
