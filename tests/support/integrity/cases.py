"""One random run for each seed: a target, a camera, light, clutter, motion and gaps."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from groundsim.camera.scene import Scene
from groundsim.camera.sensor import Sensor
from groundsim.scenes.knowledge import Knowledge
from groundsim.scenes.paths import Poses, RelativePath
from groundsim.scenes.relative_motion import Mounting, Release
from groundsim.scenes.simulation import Simulation
from groundsim.shapes.target import MeshedTarget
from onboard import Camera, Landmark
from tests.support.integrity.craft import FLEET, draw_craft
from tests.support.integrity.targets import KINDS, directions
from tests.support.scenes import scene

DURATION_S, RATE_HZ = 4.0, 30
ORBIT = scene().orbit


@dataclass(frozen=True)
class Case:
    kind: str
    symmetric: bool
    simulation: Simulation
    hinted: bool  # in the first frame that shows four landmarks plainly; a mesh has a rough pose
    knows_sun: bool
    dropped: range  # frames that never arrive
    modelled: MeshedTarget | None = None  # the mesh that the tracker has, if it is not the true one


def draw_case(seed):
    rng, kind = np.random.default_rng([seed, 16]), list(KINDS)[seed % len(KINDS)]
    drawn, camera, sensor = KINDS[kind](rng), _camera(rng), _sensor(rng)
    range_m = camera.fx / _log_uniform(rng, *drawn.spans_px)
    free, target = rng.random() < 0.5, drawn.target
    if free:
        target = replace(target, inertia_kg_m2=tuple(rng.uniform(1.0, 1.9, 3)))
    start = _start(rng, camera, range_m, drawn.widest_deg)
    motion = _free_flight if free else _hand_held
    knowledge = Knowledge()
    if rng.random() < 0.75:
        camera, target, knowledge = _miscalibrated(rng, camera, target)
    simulation = Simulation(
        duration_s=DURATION_S,
        seed=seed,
        orbit=ORBIT,
        mounting=Mounting(rng.choice([30, 30, 30, -70])),  # the last has the Earth behind
        camera=camera,
        sensor=sensor,
        scene=_scene(rng, target, sensor, start[1]),
        target=target,
        knowledge=knowledge,
        **motion(rng, *start, drawn.widest_deg),
    )
    first = rng.integers(10, 90)
    dropped = range(first, first + rng.choice([0, 0, 0, 1, 3, 12]))
    hinted = rng.random() < (0.7 if drawn.symmetric else 0.2)
    return Case(kind, drawn.symmetric, simulation, hinted, rng.random() < 0.7, dropped)


def draw_mesh_case(seed):
    """It is from 100 to 400 px across, in the same cameras and the same motions."""
    rng = np.random.default_rng([seed, 18])
    craft, camera = draw_craft(seed // 1000, seed % FLEET), _camera(rng)
    sensor, target = replace(_sensor(rng), rate_hz=int(rng.choice([10, RATE_HZ]))), craft.target
    range_m = camera.fx * np.ptp(target.surface.bounds, axis=0).max() / _log_uniform(rng, 100, 400)
    free, knowledge = rng.random() < 0.7, Knowledge()
    if free and rng.random() < 0.6:
        target = replace(target, inertia_kg_m2=tuple(rng.uniform(1.0, 1.9, 3)))
    start = _start(rng, camera, range_m, 195)
    if rng.random() < 0.75:
        camera, target, knowledge = _miscalibrated(rng, camera, target)
    has_earth, gain = rng.random() < 0.35, 2 ** (sensor.bits - 8)
    light = {
        "body": gain * _log_uniform(rng, 200, 700),
        "shade": rng.choice([0, 0, 0.1]),
        "earth_albedo": rng.choice([0, 0.3]),
    }
    simulation = Simulation(
        duration_s=DURATION_S * (2 if free and sensor.rate_hz < RATE_HZ else 1),
        seed=seed,
        orbit=ORBIT,
        mounting=Mounting(-70 if has_earth else 30),
        camera=camera,
        sensor=sensor,
        scene=replace(_scene(rng, target, sensor, start[1]), **light),
        target=target,
        knowledge=knowledge,
        **(_free_flight(rng, *start, 180, 15) if free else _hand_held(rng, *start, 180)),
    )
    first = rng.integers(10, 25)
    dropped = range(first, first + rng.choice([0, 0, 0, 1, 3, 12]))
    posed, modelled = (
        has_earth or rng.random() < 0.4,
        craft.modelled if rng.random() < 0.2 else None,
    )
    return Case("mesh", craft.symmetric, simulation, posed, rng.random() < 0.5, dropped, modelled)


def _camera(rng):
    width, height = [(640, 480), (752, 480), (800, 600)][rng.integers(3)]
    focal, (cx, cy) = _log_uniform(rng, 450, 1500), rng.normal((width / 2, height / 2), 8)
    if rng.random() < 0.15:
        return Camera(
            0.4 * focal + 150, 0.4 * focal + 150, cx, cy, width, height, (0.01,), "fisheye"
        )
    return Camera(focal, focal, cx, cy, width, height, (rng.uniform(-0.15, 0.05), 0.02))


def _sensor(rng):
    bits = int(rng.choice([8, 8, 10]))
    gain = 2 ** (bits - 8)
    return Sensor(
        rate_hz=RATE_HZ,
        bits=bits,
        blur_px=rng.uniform(0.6, 1.2),
        background=12 * gain,
        read_variance=rng.uniform(1, 9) * gain**2,
        gain=40 / gain,
        hot_pixels=int(rng.choice([0, 20, 200])),
        exposure_ms=rng.uniform(2, 12) if rng.random() < 0.25 else None,
        readout_ms=rng.uniform(8, 30) * rng.choice([1, 1, -1]) if rng.random() < 0.25 else 0.0,
        transfer=str(rng.choice(["linear"] * 6 + ["srgb", "bt709"])),
    )


def _scene(rng, target, sensor, attitude):
    """A lamp up to 75° from the camera. What has marks on its surface is dimmer than they are."""
    gain, first = 2 ** (sensor.bits - 8), (*target.landmark, Landmark("", (0, 0, 0)))[0]
    aside = np.append(directions(rng)[:2], 0)
    turn = Rotation.from_rotvec(aside / np.linalg.norm(aside) * rng.uniform(0, 75), degrees=True)
    sun = turn.apply([0, 0, -1])
    body = rng.uniform(10, 90) if first.normal else rng.uniform(200, 500)
    if first.polarity == "dark":
        sun, body = sun + 2 * attitude.apply(first.normal), rng.uniform(130, 230)
    start_s, length_s = rng.uniform(0.5, 2.5), _log_uniform(rng, 0.05, 1.2)
    return Scene(
        landmarks=gain * _log_uniform(rng, 220, 1500),
        dark_landmarks=gain * rng.uniform(2, 25),
        rods=gain * rng.uniform(400, 900),
        body=gain * body,
        glare=rng.choice([0, 0, 0.05]),
        earth=gain * rng.uniform(60, 200),
        stars=int(rng.choice([0, 20, 80])),
        star_flux=(60.0 * gain, 6000.0 * gain),
        glints=rng.choice([0, 0, 1.0]),
        dark_s=((start_s, start_s + length_s),) if rng.random() < 0.5 else (),
        sun=tuple(sun),
    )


def _miscalibrated(rng, camera, target):
    """Each error is drawn with the sigma that the tracker is told."""
    camera = replace(
        camera,
        focal_sigma_percent=_log_uniform(rng, 0.03, 0.3),
        center_sigma_px=_log_uniform(rng, 0.2, 1.0),
        distortion_sigma=_log_uniform(rng, 5e-4, 3e-3),
        alignment_sigma_deg=_log_uniform(rng, 0.005, 0.05),
    )
    target = replace(
        target,
        landmark_sigma_mm=_log_uniform(rng, 0.1, 1.0),
        scale_sigma_percent=_log_uniform(rng, 0.01, 0.1),
        center_of_mass_sigma_mm=_log_uniform(rng, 0.2, 2.0),
        inertia_sigma_percent=target.inertia_kg_m2 and 3.0,
    )
    knowledge = Knowledge(
        focal_error_percent=rng.normal(0, camera.focal_sigma_percent),
        center_error_px=tuple(rng.normal(0, camera.center_sigma_px, 2)),
        distortion_error=(rng.normal(0, camera.distortion_sigma),),
        camera_alignment_deg=tuple(rng.normal(0, camera.alignment_sigma_deg, 3)),
        landmark_sigma_mm=target.landmark_sigma_mm,
        scale_error_percent=rng.normal(0, target.scale_sigma_percent),
        center_of_mass_error_mm=tuple(rng.normal(0, target.center_of_mass_sigma_mm, 3)),
        inertia_error_percent=tuple(rng.normal(0, 3, 3) * (target.inertia is not None)),
        time_sigma_ms=rng.choice([0, 0, 0.5]),
    )
    return camera, target, knowledge


def _start(rng, camera, range_m, widest_deg):
    aside = rng.uniform(-0.17, 0.17, 2) * (camera.width, camera.height) / camera.fx
    tilt = np.append(directions(rng)[:2], 0)
    tilt *= np.radians(rng.uniform(0, widest_deg - 15)) / np.linalg.norm(tilt)
    attitude = Rotation.from_rotvec(tilt) * Rotation.from_rotvec([0, 0, rng.uniform(-np.pi, np.pi)])
    return range_m * np.append(aside, 1), attitude


def _free_flight(rng, position_m, attitude, widest_deg, fastest_deg_s=40):
    """What has only one side to show spins mostly about that side's normal."""
    rate_deg_s = (
        directions(rng)
        * rng.uniform(0, fastest_deg_s)
        * (1 if widest_deg > 90 else (0.15, 0.15, 1))
    )
    velocity = rng.normal(0, (0.015, 0.015, 0.03)) * position_m[2]
    quaternion = attitude.as_quat(scalar_first=True)
    return {"release": Release(*map(tuple, (position_m, velocity, quaternion, rate_deg_s)))}


def _hand_held(rng, position_m, attitude, _widest_deg):
    """It wanders, and up to three times it is jerked in one to four frames."""
    t_s = np.arange(0, DURATION_S, 0.25 / RATE_HZ)
    sizes = np.r_[np.array([0.02, 0.02, 0.03]) * position_m[2], np.radians([4, 4, 6])]
    knots = np.arange(-1, DURATION_S + 2, rng.uniform(0.4, 1.2))
    wander = rng.normal(0, sizes * _log_uniform(rng, 0.05, 1), (len(knots), 6))
    offsets = CubicSpline(knots, wander)(t_s)
    for _ in range(rng.integers(4)):
        done = ((t_s - rng.uniform(0.3, 3.7)) * RATE_HZ / rng.uniform(1, 4)).clip(0, 1)
        step = rng.normal(0, sizes * _log_uniform(rng, 0.1, 1.5))
        offsets += np.outer(done * done * (3 - 2 * done), step)
    turns = Rotation.from_rotvec(offsets[:, 3:]) * attitude
    poses = Poses(t_s, position_m + offsets[:, :3], turns.as_quat(scalar_first=True))
    return {"trajectory": RelativePath(file="drawn", poses=poses)}


def _log_uniform(rng, least, most):
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))
