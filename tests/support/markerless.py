"""Starting and judging a tracker that has only a mesh."""

from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.edges.cached import edge_model_of
from groundsim.scenes.knowledge import Knowledge
from groundsim.scenes.relative_motion import Mounting
from groundsim.shapes.surface import Finish, Surface
from groundsim.shapes.target import Mesh, MeshedTarget
from onboard import RoughPose, Target, Tracker
from tests.support.meshes import box
from tests.support.scenes import release, scene

CUBE = box((-0.042, 0.042, 0.042), (0.084,) * 3).triangles


def rough_pose(position_m, quaternion, rng, degrees, percent):
    """Just that far out, in a random direction."""
    shift, turn = (each / np.linalg.norm(each) for each in rng.normal(size=(2, 3)))
    turned = Rotation.from_rotvec(turn * degrees, degrees=True) * attitude(quaternion)
    position = position_m + shift * percent / 100 * np.linalg.norm(position_m)
    return RoughPose(tuple(position.tolist()), tuple(turned.as_quat(scalar_first=True).tolist()))


def attitude(quaternion):
    return Rotation.from_quat(quaternion, scalar_first=True)


def errors(estimate, position_m, quaternion):
    """In degrees, and in percent of the range; NaN while there is no pose."""
    if estimate.status == "searching":
        return np.nan, np.nan
    angle = (attitude(estimate.quaternion) * attitude(quaternion).inv()).magnitude()
    shift = np.linalg.norm(estimate.position_m - position_m) / np.linalg.norm(position_m)
    return np.degrees(angle), 100 * shift


@dataclass(frozen=True)
class Outcome:
    """Each has a value for each frame."""

    tracked: np.ndarray
    trusted: np.ndarray
    degrees: np.ndarray
    percent: np.ndarray

    @property
    def right(self):
        return self.tracked & (self.degrees < 3) & (self.percent < 2)

    @property
    def misled(self):
        return self.trusted & ~self.right

    def __add__(self, other):
        return Outcome(*map(np.append, astuple(self), astuple(other)))

    def __str__(self):
        return (
            f"{self.right.mean():.1%} tracked, {self.trusted.mean():.1%} trusted; in the median "
            f"{np.nanmedian(self.degrees):.2f}° and {np.nanmedian(self.percent):.2f}% out"
        )


def follow(tracker, frames, rate_hz, start=None, seed=0):
    """Each frame is its pixels and its true pose. `start` is how rough the first pose is."""
    rows, rng = [], np.random.default_rng(seed)
    for k, (pixels, *truth) in enumerate(frames):
        pose = rough_pose(*truth, rng, *start) if start and k == 0 else None
        estimate = tracker.step(pixels, k / rate_hz, pose=pose)
        tracked = estimate.status == "tracking"
        rows.append((tracked, tracked and not estimate.ambiguous, *errors(estimate, *truth)))
    return Outcome(*map(np.array, zip(*rows, strict=True)))


def meshed(surface, **keys):
    return MeshedTarget((), mesh=Mesh(file="drawn"), surface=surface, **keys)


def without_edges(scenario):
    target = scenario.target
    return replace(scenario, target=replace(target, mesh=replace(target.mesh, edges=False)))


def told(surface, **keys):
    return Target((), edges=edge_model_of(surface), **keys)


def of_triangles(corners):
    return Surface.of(np.array(corners, float), np.tile(Finish(0.5), (len(corners), 1)))


def sunlit(seed=0, *, across_px=220, duration_s=2, target=None, seen=None, **changes):
    """The bundled craft, or another, at a random attitude and under a random Sun."""
    rng, base = np.random.default_rng(seed), scene("markerless")
    target = target or replace(base.target, inertia_kg_m2=None, inertia_sigma_percent=None)
    camera, bounds = changes.get("camera", base.camera), target.surface.bounds
    turn, range_m = Rotation.random(rng=rng), camera.fx * np.ptp(bounds, axis=0).max() / across_px
    middle = np.append(rng.uniform(-0.08, 0.08, 2), 1) * range_m
    start = release(
        tuple(middle - turn.apply(bounds.mean(axis=0))),
        turn.as_rotvec(degrees=True),
        tuple(Rotation.random(rng=rng).apply((rng.uniform(2, 10), 0, 0))),
    )
    seen = {"sun": random_sun(rng), "earth_albedo": 0.0} | (seen or {})
    usual = {"release": start, "mounting": Mounting(30), "knowledge": Knowledge(), "seed": seed}
    return scene("markerless", seen=seen, target=target, duration_s=duration_s, **usual | changes)


def random_sun(rng):
    """At a phase angle of 15° to 80°."""
    angles = rng.uniform(15, 80), rng.uniform(0, 360)
    return tuple(Rotation.from_euler("xz", angles, degrees=True).apply((0, 0, -1)).tolist())


def filmed(scenario):
    return [
        (pixels.copy(), truth.position_m, truth.quaternion) for truth, pixels in scenario.frames()
    ]


def flown(scenario, start=None, target=None, frames=None, **options):
    tracker = Tracker(scenario.setup.camera, target or scenario.setup.target, **options)
    return follow(tracker, frames or filmed(scenario), scenario.sensor.rate_hz, start)
