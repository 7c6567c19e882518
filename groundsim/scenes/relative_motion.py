"""Two craft in orbit, and how one looks from the other's camera."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from groundsim.bodies.earth.sun import sun_direction, sunlight
from groundsim.camera.truth import TargetTruth, quaternion_of
from groundsim.numerics.arrays import Array
from groundsim.orbits.elements import Elements
from groundsim.orbits.gravity import MU, gravity
from groundsim.orbits.propagation import Trajectory, orbital_frame
from groundsim.scenes.paths import Interpolated, Piloted, RelativePath, RelativeStates
from onboard.interface.errors import require
from onboard.interface.messages import Orbit
from onboard.interface.schema import Quaternion, Vector

FRAMES_AT_ONCE = 256


@dataclass(frozen=True)
class Mounting:
    """The camera is fixed in the orbital frame, with its y axis towards the orbit normal."""

    elevation_deg: float = 30.0  # above the local horizontal
    azimuth_deg: float = 180.0  # from straight ahead, towards the orbit normal

    @property
    def camera_from_orbital(self) -> Array:
        elevation, azimuth = np.radians([self.elevation_deg, self.azimuth_deg])
        level = np.array([np.cos(azimuth), np.sin(azimuth), 0.0])
        z = np.cos(elevation) * level + [0.0, 0.0, np.sin(elevation)]
        y = np.cross(level, [0.0, 0.0, 1.0]) * (1.0 if level[0] <= 0 else -1.0)
        return np.array([np.cross(y, z), y, z])

    def orbit_as_told(self, true: Array, told: Array) -> Orbit:
        """Each is the carrier's position and velocity, as two rows."""
        (axes, _), (told_axes, rate) = orbital_frame(*true), orbital_frame(*told)
        in_camera = self.camera_from_orbital.T
        if not np.array_equal(true, told):
            in_camera = told_axes @ axes.T @ in_camera
        _, normal, up = in_camera.tolist()
        return Orbit(float(np.linalg.norm(rate)), tuple(normal), tuple(up))


@dataclass(frozen=True)
class Release:
    """The target's state at the start, relative to the camera."""

    position_m: Vector
    velocity_m_s: Vector = (0.0, 0.0, 0.0)
    quaternion: Quaternion = (1.0, 0.0, 0.0, 0.0)
    rate_deg_s: Vector = (0.0, 0.0, 0.0)  # in target axes
    turn_deg: Vector = (0.0, 0.0, 0.0)  # from `quaternion`, as a rotation vector in camera axes

    def __post_init__(self) -> None:
        require(abs(np.linalg.norm(self.quaternion) - 1) < 0.01, "quaternion must have length 1")
        require(np.linalg.norm(self.rate_deg_s) < 1e4, "rate_deg_s must be under 10,000")
        require(np.linalg.norm(self.turn_deg) < 1e4, "turn_deg must be under 10,000")
        require(np.linalg.norm(self.position_m) < 1e5, "position_m must be within 100 km")
        require(np.linalg.norm(self.velocity_m_s) < 100, "velocity_m_s must be under 100")


class RelativeMotion:
    """Both fly freely, and each is propagated by itself.

    The state is each craft's position and velocity, then the target's attitude and spin.
    """

    def __init__(self, elements: Elements, mounting: Mounting, release: Release, inertia: Array):
        self._start, self._mount = elements.start, mounting.camera_from_orbital
        self._inertia, self._inverse = inertia, np.linalg.inv(inertia)
        position, velocity = elements.state()
        axes, rate = orbital_frame(position, velocity)
        inertial_from_camera = (self._mount @ axes).T
        offset = inertial_from_camera @ release.position_m
        drift = inertial_from_camera @ release.velocity_m_s + np.cross(rate, offset)
        relative = Rotation.from_quat(release.quaternion, scalar_first=True)
        relative = Rotation.from_rotvec(release.turn_deg, degrees=True) * relative
        attitude = Rotation.from_matrix(inertial_from_camera) * relative
        spin = np.radians(release.rate_deg_s) + attitude.inv().apply(rate)
        self._first = np.concatenate(
            [position, position + offset, velocity, velocity + drift, attitude.as_quat(), spin]
        )

    def truths(self, count: int, period_s: float) -> Iterator[TargetTruth]:
        """`count` instants from the start, in bounded memory."""
        state = self._first
        for times in _batches(count, period_s):
            span = times[0], times[-1]
            states = solve_ivp(
                self._rates, span, state, "DOP853", times, rtol=1e-12, atol=1e-12
            ).y.T
            state = states[-1]
            yield from self._observe(times[:-1], states[:-1])

    def _rates(self, _t: float, state: Array) -> Array:
        positions, vector, scalar, spin = (
            state[:6].reshape(2, 3),
            state[12:15],
            state[15],
            state[16:],
        )
        distance = np.linalg.norm(positions[1])
        up = Rotation.from_quat(state[12:16]).apply(positions[1] / distance, inverse=True)
        torque = 3.0 * MU / distance**3 * np.cross(up, self._inertia @ up)
        return np.concatenate(
            [
                state[6:12],
                gravity(positions).ravel(),
                0.5 * (scalar * spin + np.cross(vector, spin)),
                [-0.5 * vector @ spin],
                self._inverse @ (torque - np.cross(spin, self._inertia @ spin)),
            ]
        )

    def _observe(self, times: Array, states: Array) -> Iterator[TargetTruth]:
        carrier, target, carrier_velocity, target_velocity = np.split(states[:, :12], 4, axis=1)
        axes, rate = orbital_frame(carrier, carrier_velocity)
        to_camera = self._mount @ axes
        attitude = Rotation.from_quat(states[:, 12:16])
        offset = target - carrier
        drift = target_velocity - carrier_velocity - np.cross(rate, offset)
        relative = RelativeStates(
            _each(to_camera, offset),
            _each(to_camera, drift),
            Rotation.from_matrix(to_camera) * attitude,
            states[:, 16:] - attitude.apply(rate, inverse=True),
        )
        return _truths(self._start, times, carrier, to_camera, rate, relative)


class StatedMotion:
    """The carrier flies freely, and the target is wherever a path puts it."""

    def __init__(self, elements: Elements, mounting: Mounting, path: RelativePath) -> None:
        self._elements, self._mount = elements, mounting.camera_from_orbital
        self._path = Interpolated(path.poses) if path.poses else Piloted(path, self._mount)

    def truths(self, count: int, period_s: float) -> Iterator[TargetTruth]:
        orbit = Trajectory(self._elements, count * period_s)
        for batch in _batches(count, period_s):
            carrier, velocity = orbit.state(times := batch[:-1])
            axes, rate = orbital_frame(carrier, velocity)
            relative = self._path.at(times)
            yield from _truths(orbit.start, times, carrier, self._mount @ axes, rate, relative)


def _batches(count: int, period_s: float) -> Iterator[Array]:
    """Each ends with the time that starts the next."""
    for first in range(0, count, FRAMES_AT_ONCE):
        yield np.arange(first, min(first + FRAMES_AT_ONCE, count) + 1.0) * period_s


def _truths(
    start: datetime,
    times: Array,
    carrier: Array,
    to_camera: Array,
    camera_rate: Array,
    relative: RelativeStates,
) -> Iterator[TargetTruth]:
    """`carrier` and `camera_rate` are inertial."""
    sun = sun_direction(start, times)
    light = sunlight(carrier + _each(to_camera.mT, relative.position_m), sun)
    rotations = relative.attitude.as_matrix()
    quaternions = quaternion_of(rotations)
    for k, camera in enumerate(to_camera):
        yield TargetTruth(
            t_s=float(times[k]),
            position_m=relative.position_m[k],
            camera_from_target=rotations[k],
            quaternion=quaternions[k],
            velocity_m_s=relative.velocity_m_s[k],
            rate_rad_s=relative.rate_rad_s[k],
            camera_from_inertial=camera,
            camera_rate_rad_s=camera @ camera_rate[k],
            earth_m=camera @ -carrier[k],
            sun=camera @ sun[k],
            sunlight=float(light[k]),
        )


def _each(matrices: Array, vectors: Array) -> Array:
    return np.einsum("kij,kj->ki", matrices, vectors)
