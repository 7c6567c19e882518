"""The closed loop's truth: it gives each cycle's readings, and obeys the commands sent back."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.carrier.feasibility import require_controllable
from groundsim.carrier.imager import WorkingImager
from groundsim.carrier.pointing import nadir_attitude
from groundsim.carrier.rigid_body import RigidBody, cross
from groundsim.carrier.sensors import Sensors
from groundsim.numerics.arrays import Array
from groundsim.orbits.propagation import orbital_frame
from groundsim.scenes.mission import Mission
from onboard.interface.control import Commands, Readings

CYCLES_AT_ONCE = 512
DISTURBANCE_RAD_S = 2.2e-3  # the field that drives it turns twice in a low orbit


class CarrierTruth(NamedTuple):
    """The carrier's truth at the start of a cycle."""

    attitude: Rotation  # inertial from body
    rate: Array
    wheels: Array
    stage: Array


class World:
    def __init__(self, mission: Mission) -> None:
        self.mission, carrier, start_s = mission, mission.carrier, mission.start_s
        require_controllable(carrier)
        self.central_body, self.trajectory = mission.course
        attitude, rate = self._first_motion()
        rng = np.random.default_rng([mission.seed, 1])  # apart from the renderer's
        self._body = RigidBody(carrier, attitude, rate)
        self._sensors = Sensors(
            carrier, rng, attitude, rate, mission.knowledge.star_tracker_alignment_deg
        )
        self._phases = rng.uniform(0, 2 * np.pi, 3)
        self._torques = np.zeros(len(carrier.wheels.axes))
        self._coming: deque[tuple[float, Commands]] = deque()  # each with its lateness
        self.imager = None
        if mission.imager:
            self.imager = WorkingImager(mission.imager, *mission.course, start_s, carrier.cycle_s)

    def obey(self, commands: Commands, late_s: float = 0.0) -> None:
        """They act after the carrier's delay, or `late_s` after their readings if that is longer.

        None acts before the cycle now being flown. Until then, the last ones stay in force.
        """
        self._coming.append((late_s, commands))

    def cycles(self) -> Iterator[tuple[Readings, CarrierTruth]]:
        body = self._body
        for cycle, t_s, orbit in self._orbit():
            attitude = Rotation.from_quat(body.quaternion, scalar_first=True)
            stage = self.imager.stage.position(t_s) if self.imager else np.zeros(3)
            told = self.mission.knowledge.told_orbit(orbit)
            readings = self._sensors.read(cycle, t_s, attitude, told, body.wheels, stage)
            yield readings, CarrierTruth(attitude, body.rate, body.wheels, stage)
            self._fly_cycle(t_s, self._outside_torque(t_s, orbit[0], attitude))

    def _first_motion(self) -> tuple[Rotation, Array]:
        """Turning with the orbit: as the tracking camera is mounted, or else at nadir."""
        position, velocity = self.trajectory.state(self.mission.start_s)
        axes, _ = orbital_frame(position, velocity)
        rate = self.central_body.orbital_rate(position, velocity)
        attitude = nadir_attitude(
            position, self.central_body.heading(position, velocity), np.zeros(3)
        )
        if view := self.mission.view:
            attitude = Rotation.from_matrix(view.mounting.camera_from_orbital @ axes).inv()
        return attitude, attitude.apply(rate, inverse=True)

    def _orbit(self) -> Iterator[tuple[int, float, Array]]:
        mission = self.mission
        for first in range(0, mission.cycles, CYCLES_AT_ONCE):
            cycles = np.arange(first, min(first + CYCLES_AT_ONCE, mission.cycles))
            times: Array = mission.start_s + cycles.astype(float) * mission.carrier.cycle_s
            orbits = np.stack(self.trajectory.state(times), axis=1)
            yield from zip(cycles.tolist(), times.tolist(), orbits, strict=True)

    def _outside_torque(self, t_s: float, position: Array, attitude: Rotation) -> Array:
        drift = np.sin(DISTURBANCE_RAD_S * t_s + self._phases)
        torque = self.mission.carrier.disturbance_n_m * drift
        for mu, centre in self.central_body.masses(t_s):
            up = attitude.apply(position - centre, inverse=True)
            torque += 3 * mu * cross(up, self._body.inertia @ up) / (up @ up) ** 2.5
        return torque

    def _fly_cycle(self, t_s: float, outside: Array) -> None:
        carrier = self.mission.carrier
        flown_s = carrier.command_delay_s
        self._advance(flown_s, t_s + flown_s, outside)
        while self._coming:
            late_s, commands = self._coming[0]
            acting_s = max(commands.t_s - t_s + late_s, flown_s)
            if acting_s > carrier.cycle_s:
                break
            self._advance(acting_s - flown_s, t_s + acting_s, outside)
            self._torques, flown_s = np.array(commands.torques_n_m) * carrier.controller, acting_s
            if self.imager:
                self.imager.obey(t_s + acting_s, commands)
            self._coming.popleft()
        self._advance(carrier.cycle_s - flown_s, t_s + carrier.cycle_s, outside)

    def _advance(self, duration_s: float, until_s: float, outside: Array) -> None:
        self._body.advance(duration_s, self._torques, outside)
        if self.imager:
            self.imager.follow(until_s, self._body.quaternion, self._body.rate)
