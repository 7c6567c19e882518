"""Scenes for tests and benchmarks, and a way to run the tracker over one with no link."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.scenes.paths import Poses, RelativePath
from groundsim.scenes.relative_motion import Release
from hil.formats.footage.frames import CameraFrame
from hil.loop.result import StepResult
from hil.scenarios.file import load_scenario
from hil.sources.steps import TimeStep
from hil.verdict.history import History
from onboard import Box, Landmark, Target
from onboard.interface.messages import Configure, Method
from onboard.runtime.cycle import tracker_for
from onboard.vision.tracking.estimate import as_message

RATE_HZ = 30


def scene(name="separation", *, seen=None, sensor=None, **changes):
    """A bundled scenario with some of its fields, its scene's or its sensor's replaced."""
    base = load_scenario(name)
    parts = {
        "scene": replace(base.scene, **seen or {}),
        "sensor": replace(base.sensor, **sensor or {}),
    }
    return replace(base, **parts, **changes)


def target_of(points, radius_m=0.01, inertia=(1.6, 1.16, 1.86), box=(), **marks):
    landmarks = (
        Landmark(f"L{k}", tuple(map(float, p)), radius_m, **marks) for k, p in enumerate(points)
    )
    return Target(tuple(landmarks), box=box, inertia_kg_m2=inertia)


def release(position, turn_deg=(0, 0, 0), rate_deg_s=(0, 0, 0), velocity=(0, 0, 0)):
    quaternion = Rotation.from_rotvec(turn_deg, degrees=True).as_quat(scalar_first=True)
    return Release(position, velocity, tuple(quaternion), rate_deg_s)


def along(t_s, positions_m, attitudes):
    """A scenario's fields for a target that passes through these poses."""
    poses = Poses(t_s, np.array(positions_m, float), attitudes.as_quat(scalar_first=True))
    return {"release": None, "trajectory": RelativePath(file="drawn", poses=poses)}


def swept(range_m=4.0, peak_deg_s=12.0, period_s=3.0, duration_s=3.0, axis=(0.6, 0.8, 0)):
    """The same, for a camera that sweeps to and fro across a target that is at rest."""
    t_s = np.linspace(0, duration_s, round(4 * RATE_HZ * duration_s))
    angles_deg = peak_deg_s * period_s / (2 * np.pi) * np.sin(2 * np.pi * t_s / period_s)
    turns = Rotation.from_rotvec(np.outer(angles_deg, axis), degrees=True)
    attitudes = turns * Rotation.from_rotvec([0.2, 0.3, 0.1])
    return along(t_s, turns.apply([0, 0, range_m]), attitudes) | {"duration_s": duration_s}


def random_scene(seed, dark_s=(1.0, 5.0), duration_s=6.0):
    """A box with 6 to 10 antennas, at 3 to 10 m, tumbling at up to 45 °/s among 40 stars."""
    rng = np.random.default_rng(seed)

    def directions(count):
        vectors = rng.normal(size=(count, 3))
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    count, size = rng.integers(6, 11), rng.uniform(0.3, 0.55, 3)
    target = target_of(
        directions(count) * rng.uniform(0.55, 1.0, (count, 1)),
        inertia=tuple(5 * ((size**2).sum() - size**2)),
        box=(Box((0, 0, 0), tuple(size)),),
    )
    range_m = rng.uniform(3, 10)
    start = release(
        (*rng.uniform(-0.06, 0.06, 2) * range_m, range_m),
        Rotation.random(rng=rng).as_rotvec(degrees=True),
        tuple(directions(1)[0] * rng.uniform(0, 45)),
        (*rng.uniform(-0.03, 0.03, 2), rng.uniform(0, 0.3)),
    )
    seen = {"stars": 40, "dark_s": (dark_s,)}
    return scene(seed=seed, target=target, release=start, duration_s=duration_s, seen=seen)


def fly(
    scenario,
    *,
    target=None,
    knows_orbit=True,
    knows_sun=True,
    method="default",
    hints=(),
    mask=(),
    spoil=None,
):
    """The history of a scenario. `target` is what the tracker is told; `spoil` edits frames."""
    orbit = scenario.setup.orbit if knows_orbit else None
    told = scenario.setup
    setup = Configure(told.camera, target or told.target, orbit, Method(method), mask)
    tracker, history = tracker_for(setup), History()
    for frame, (truth, pixels) in enumerate(scenario.frames()):
        pixels = spoil(frame, pixels) if spoil else pixels
        sun = scenario.told_sun(truth) if knows_sun else None
        estimate = tracker.step(pixels, truth.t_s, () if frame else hints, sun)
        step = TimeStep(frame, truth.t_s, CameraFrame(frame, truth.t_s, pixels, truth=truth))
        history.add(StepResult(step, (as_message(estimate, frame),)))
    return history


misses = History.error_sizes


def rms_errors(history, first=0):
    """In millimetres and degrees, over the tracked frames from the one given."""
    tracked = np.array(misses(history))[:, first:][:, history["tracking"][first:]]
    return np.sqrt(np.mean(tracked**2, axis=1)) * (1e3, 1)


def confidently_wrong(history):
    shift, angle = misses(history)
    wrong = (shift > 0.02 * history.true_range_m) | (angle > 3)
    return np.flatnonzero(wrong & history["tracking"] & ~history["ambiguous"]).tolist()


def frames_to_lock(history, first=0):
    """How many frames from `first` it takes to be tracking and right."""
    shift, angle = misses(history)
    right = history["tracking"] & (shift < 0.02 * history.true_range_m) & (angle < 3)
    return 1 + right[first:].argmax() if right[first:].any() else np.inf


def nees(history):
    """Each tracked frame's squared error over its variance, for the twelve axes of the state."""
    return ((history.errors() / history["sigma"]) ** 2)[history["tracking"] & ~history["ambiguous"]]
