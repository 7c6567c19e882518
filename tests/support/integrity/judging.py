"""Flying a case, and judging every frame by the simulator's truth."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.camera.optics import project
from hil.verdict.history import WRONG_ANGLE_DEG, WRONG_SHARE
from hil.verdict.visibility import INSTANT, instant_of, visibility
from onboard import Hint, Tracker
from tests.support.markerless import rough_pose

FRAME = np.dtype(
    [
        *((name, bool) for name in ("symmetric", "tracked", "trusted", "wrong", "misnamed")),
        *((name, int) for name in ("seed", "frame", "in_sight", "measured")),
        ("errors", float, 12),  # position, attitude, velocity and rate
        ("sigmas", float, 12),
    ]
)
HINT_ERROR_PX = 2.0
ASTRAY_PX = 3.0  # from its own landmark, beyond which a spot that is nearer another is misnamed


def fly_case(case, frames=None):
    """A row for each frame that arrived. `frames` may be the case's own, rendered before."""
    simulation, setup = case.simulation, case.simulation.setup
    truths = list(simulation.truths())
    instants = np.array([instant_of(truth, simulation) for truth in truths], INSTANT)
    in_sight = visibility(simulation, (), instants).undazzled
    if setup.target.landmark:
        in_sight &= _are_facing(simulation, instants)
    if case.modelled:
        setup = replace(
            simulation, target=replace(simulation.target, surface=case.modelled.surface)
        ).setup
    hinted = (in_sight.sum(axis=1) >= 4).argmax() if case.hinted else None
    sun = simulation.scene.sun if case.knows_sun else None
    tracker = Tracker(setup.camera, setup.target, orbit=setup.orbit, sun=sun)
    frames = map(simulation.filming(), truths) if frames is None else frames
    rows = np.zeros(len(truths), FRAME)
    for number, (truth, pixels, row) in enumerate(zip(truths, frames, rows, strict=True)):
        if number not in case.dropped:
            start = _start(simulation, truth, in_sight[number]) if number == hinted else {}
            _judge(row, tracker.step(pixels, truth.t_s, **start), simulation, truth)
    rows["seed"], rows["symmetric"] = simulation.seed, case.symmetric
    rows["frame"], rows["in_sight"] = range(len(rows)), in_sight.sum(axis=1)
    return np.delete(rows, case.dropped)


def _are_facing(simulation, instants):
    """A disc that is seen almost edge on is not plainly in sight."""
    target = simulation.target
    eyes = -instants["position_m"][:, None] @ instants["camera_from_target"] - target.points_m
    normals = np.array([each.normal or (np.nan,) * 3 for each in target.landmark])
    return ~((eyes * normals).sum(axis=2) < np.cos(np.radians(75)) * np.linalg.norm(eyes, axis=2))


def places(simulation, truth):
    """Where each landmark is in the frame, at the time of its own row."""
    camera, points = simulation.camera, simulation.target.points_m
    now, later = (
        project(camera, points @ each.camera_from_target.T + each.position_m)
        for each in (truth, truth.after(1e-3))
    )
    return now + (later - now) * simulation.sensor.readout_ms * (now[:, 1:] / camera.height - 0.5)


def _start(simulation, truth, in_sight):
    if simulation.target.landmark:
        return {"hints": _hints(simulation, truth, in_sight)}
    rng = np.random.default_rng(simulation.seed)
    return {"pose": rough_pose(truth.position_m, truth.quaternion, rng, *rng.uniform(0, 5, 2))}


def _hints(simulation, truth, in_sight):
    """For four landmarks that are far apart, as a user would choose."""
    rng, pixels, seen = np.random.default_rng(simulation.seed), places(simulation, truth), []
    if in_sight.sum() < 4:
        return ()
    distances = np.where(in_sight, np.linalg.norm(pixels - pixels.mean(axis=0), axis=1) + 1e4, -1)
    for _ in range(4):
        seen.append(distances.argmax())
        distances = np.minimum(distances, np.linalg.norm(pixels - pixels[seen[-1]], axis=1))
    pixels += rng.uniform(-HINT_ERROR_PX, HINT_ERROR_PX, pixels.shape)
    pixels = pixels.clip(0, (simulation.camera.width - 1, simulation.camera.height - 1))
    return [Hint(simulation.target.names[k], *pixels[k]) for k in seen]


def _judge(row, estimate, simulation, truth):
    if estimate.status != "tracking":
        return
    ours, true = (Rotation.from_quat(x.quaternion, scalar_first=True) for x in (estimate, truth))
    shift, turn = estimate.position_m - truth.position_m, (ours * true.inv()).as_rotvec()
    motion = estimate.velocity_m_s - truth.velocity_m_s, estimate.rate_rad_s - truth.rate_rad_s
    row["tracked"], row["trusted"] = True, not estimate.ambiguous
    row["errors"] = np.concatenate([shift, turn, *motion])
    row["sigmas"] = np.sqrt(estimate.covariance.diagonal())
    row["measured"] = len(estimate.landmarks) or estimate.edge_count
    row["wrong"] = np.degrees(np.linalg.norm(turn)) > WRONG_ANGLE_DEG or (
        np.linalg.norm(shift) > WRONG_SHARE * np.linalg.norm(truth.position_m)
    )
    if row["trusted"] and estimate.landmarks:
        misses = estimate.pixels - places(simulation, truth)[estimate.landmarks]
        row["misnamed"] = _are_misnamed(misses, estimate.pixels, places(simulation, truth))


def _are_misnamed(misses, spots, true):
    own = np.linalg.norm(misses, axis=1)
    astray = own > ASTRAY_PX
    nearest = np.linalg.norm(spots[astray, None] - true, axis=2).min(axis=1)
    return (nearest < 0.5 * own[astray]).any()


@dataclass(frozen=True)
class Figures:
    frames: int
    trusted: int
    wrong: int
    misnamed: int
    beyond_3_sigma: float  # the share of trusted poses, in position or in attitude
    tracked: float  # the share of frames with five landmarks in sight
    asymmetric_trusted: float  # and of those frames, for asymmetric targets
    nees: np.ndarray  # the mean on each axis

    @classmethod
    def of(cls, rows):
        trusted, plain = rows[rows["trusted"]], rows[rows["in_sight"] >= 5]
        asymmetric = plain[~plain["symmetric"]]
        errors, sigmas = (
            np.linalg.norm(trusted[key][:, :6].reshape(-1, 2, 3), axis=2)
            for key in ("errors", "sigmas")
        )
        return cls(
            len(rows),
            len(trusted),
            trusted["wrong"].sum(),
            trusted["misnamed"].sum(),
            (errors > 3 * sigmas).any(axis=1).mean(),
            plain["tracked"].mean(),
            asymmetric["trusted"].mean() if len(asymmetric) else np.nan,
            ((trusted["errors"] / trusted["sigmas"]) ** 2).mean(axis=0),
        )

    def __str__(self):
        return (
            f"{self.frames:,} frames, {self.trusted:,} trusted: {self.wrong} wrong, "
            f"{self.misnamed} misnamed, {self.beyond_3_sigma:.2%} beyond 3σ. "
            f"{self.tracked:.1%} tracked, {self.asymmetric_trusted:.1%} trusted if asymmetric. "
            f"NEES {' '.join(f'{each:.2f}' for each in self.nees)}"
        )
