"""Basilisk simulates a satellite, and Peewit's flight software controls its attitude.

The satellite points at nadir, slews, and stares at a point on the ground. The worst pointing error
in each step is measured from Basilisk's truth. Nothing is imported from Peewit: the two exchange
the messages of docs/protocol.md. A name that ends in _B is in body axes, and _N in inertial axes.
"""

import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import msgpack
import numpy as np
import zmq
from Basilisk.architecture import astroConstants, messaging, sysModel
from Basilisk.simulation import gravityEffector, reactionWheelStateEffector, spacecraft
from Basilisk.utilities import RigidBodyKinematics as rbk
from Basilisk.utilities import SimulationBaseClass, macros, orbitalMotion, simIncludeRW
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

Array = NDArray[np.float64]
Fields = dict[str, Any]

DYNAMICS_STEP_S = 0.02
CYCLE_S = 0.1

# Basilisk's constants are in kilometres, while its messages and Peewit's are in metres.
MU_M3_S2 = astroConstants.MU_EARTH * 1e9
EQUATORIAL_M, POLAR_M = astroConstants.REQ_EARTH * 1e3, astroConstants.RP_EARTH * 1e3
EARTH_ANGLE_RAD = np.radians(40.0)  # from inertial x to the Earth's x, at time zero
GROUND_POINT_M = [5_302_407.0, -2_205_420.0, 2_765_803.0]  # in Earth-fixed axes

INERTIA_KG_M2 = np.array([[18.0, 0.6, -0.4], [0.6, 20.0, 0.3], [-0.4, 0.3, 14.0]])
INERTIA_ERROR = 0.03  # the hub has this fraction more inertia than Peewit is told
WHEEL_AXES_B = np.array([[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]) / np.sqrt(3)
WHEEL_INERTIA_KG_M2 = 0.002
WHEEL_START_RPM = [900.0, -600.0, 1200.0, -800.0]
MAX_TORQUE_N_M, DRY_FRICTION_N_M = 0.1, 0.0005
STAR_NOISE_ARCSEC, GYRO_WALK_DEG_RT_H, GYRO_BIAS_DEG_H = 8.0, 0.02, 1.0
GNSS_NOISE_M, GNSS_NOISE_M_S = 5.0, 0.03

# Peewit turns towards the first step while it waits for the program to start.
PROGRAM: list[Fields] = [
    {"kind": "nadir", "start_s": 40, "end_s": 70},
    {"kind": "slew", "start_s": 70, "end_s": 120},
    {"kind": "stare", "start_s": 120, "end_s": 180, "point_m": GROUND_POINT_M},
]
PLANET: Fields = {
    "mu_m3_s2": MU_M3_S2,
    "semi_axes_m": [EQUATORIAL_M, EQUATORIAL_M, POLAR_M],
    "j2": astroConstants.J2_EARTH,
    "spin_rad_s": astroConstants.OMEGA_EARTH,
    "angle_rad": EARTH_ANGLE_RAD,
}
CRAFT: Fields = {
    # With balanced wheels, Basilisk's hub inertia includes the wheels. Peewit's leaves out their
    # inertia about their spin axes, which it counts in their momentum instead.
    "inertia_kg_m2": INERTIA_KG_M2 - WHEEL_INERTIA_KG_M2 * WHEEL_AXES_B.T @ WHEEL_AXES_B,
    # Basilisk's motors have no lag, but Peewit needs a positive one.
    "wheels": {"axes": WHEEL_AXES_B, "max_torque_n_m": MAX_TORQUE_N_M, "lag_s": 1e-6},
    "cycle_s": CYCLE_S,
    "command_delay_s": DYNAMICS_STEP_S,  # the wheels read a command at their next step
    "star_noise_arcsec": STAR_NOISE_ARCSEC,
    "gyro_walk_deg_rt_h": GYRO_WALK_DEG_RT_H,
    "gyro_bias_deg_h": GYRO_BIAS_DEG_H,
}


class Link:
    """Sends one message at a time to the flight process, and waits for its answer."""

    def __init__(self, socket: zmq.Socket[bytes], process: subprocess.Popen[str]) -> None:
        self.socket, self.process, self.sequence = socket, process, 0

    def ask(self, kind: str, fields: Fields, expected: str) -> Fields:
        self.sequence += 1
        message = [1, kind, self.sequence, fields]
        self.socket.send(msgpack.packb(message, default=np.ndarray.tolist))
        while True:
            # There is no deadline, because the first run compiles the flight software.
            while not self.socket.poll(timeout=200):
                if self.process.poll() is not None:
                    raise RuntimeError(f"the flight process ended without answering {kind}")
            _, answer, _, content = msgpack.unpackb(self.socket.recv())
            if answer == "Refusal":
                raise RuntimeError(f"Peewit refused {kind}: {content['reason']}")
            if answer == expected:  # anything else is telemetry, such as Timing
                return dict(content)


@contextmanager
def flight_software() -> Iterator[Link]:
    """Starts the flight process on a free local port, and ends it whatever happens."""
    command = [sys.executable, "-m", "onboard", "--link", "tcp://127.0.0.1:*", "--no-realtime"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            if not (address := process.stdout.readline().strip()):
                raise RuntimeError("the flight process did not start")
            with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
                socket.linger = 0
                socket.connect(address)
                link = Link(socket, process)
                # In lockstep, Peewit does not mind how slowly the simulation runs.
                link.ask("Hello", {"software": "Basilisk", "lockstep": True}, "Hello")
                yield link
        finally:
            process.terminate()


class Peewit(sysModel.SysModel):
    """A Basilisk module that turns the true state into `Readings`, and `Commands` into torques."""

    def __init__(self, link: Link, program: list[Fields], seed: int) -> None:
        super().__init__()
        self.ModelTag = "peewit"
        self.scStateInMsg = messaging.SCStatesMsgReader()
        self.rwSpeedsInMsg = messaging.RWSpeedMsgReader()
        self.rwMotorTorqueOutMsg = messaging.ArrayMotorTorqueMsg()
        self.link, self.program, self.noise = link, program, np.random.default_rng(seed).normal
        self.gyro_bias = self.noise(0, np.radians(GYRO_BIAS_DEG_H / 3600), 3)

    def Reset(self, CurrentSimNanos: int) -> None:
        self.link.ask("Equip", {"planet": PLANET, "craft": CRAFT}, "Ready")
        self.cycle, self.has_program = 0, False
        self.last_sigma_BN: Array | None = None
        self.rwMotorTorqueOutMsg.write(messaging.ArrayMotorTorqueMsgPayload())

    def UpdateState(self, CurrentSimNanos: int) -> None:
        readings = self.read_sensors(CurrentSimNanos * macros.NANO2SEC)
        commands = self.link.ask("Readings", readings, "Commands")
        self.cycle += 1
        # The sign is unchanged. In both programs, a positive torque speeds the wheel up about its
        # axis, and turns the body the other way.
        torques = messaging.ArrayMotorTorqueMsgPayload()
        torques.motorTorque = commands["torques_n_m"]
        self.rwMotorTorqueOutMsg.write(torques, CurrentSimNanos, self.moduleID)
        # Peewit takes a program once it knows its attitude and orbit, which `quaternion` shows.
        if "quaternion" in commands and not self.has_program:
            self.link.ask("Program", {"step": self.program}, "Ready")
            self.has_program = True

    def read_sensors(self, t_s: float) -> Fields:
        state = self.scStateInMsg()
        sigma_BN, omega_B = np.array(state.sigma_BN), np.array(state.omega_BN_B)
        # Peewit's gyros give the mean rate over the last cycle, not the rate at this instant.
        mean_rate_B = omega_B
        if self.last_sigma_BN is not None:
            turn = Rotation.from_mrp(self.last_sigma_BN).inv() * Rotation.from_mrp(sigma_BN)
            mean_rate_B = turn.as_rotvec() / CYCLE_S
        self.last_sigma_BN = sigma_BN
        gyro_noise = np.radians(GYRO_WALK_DEG_RT_H / 60) / np.sqrt(CYCLE_S)
        # Basilisk's wheel speeds are relative to the body. Peewit's momenta include its rotation.
        speeds = np.array(self.rwSpeedsInMsg().wheelSpeeds[: len(WHEEL_AXES_B)])
        readings = {
            "cycle": self.cycle,
            "t_s": t_s,
            "gyro_rad_s": mean_rate_B + self.noise(self.gyro_bias, gyro_noise),
            "wheels_n_m_s": WHEEL_INERTIA_KG_M2 * (speeds + WHEEL_AXES_B @ omega_B),
        }
        if self.cycle % 2 == 0:
            # An MRP is a quarter of a small angle.
            error = self.noise(0, np.radians(STAR_NOISE_ARCSEC / 3600), 3) / 4
            # Basilisk's matrix [BN] is body from inertial, and Peewit's quaternion is inertial
            # from body. Even so, do not conjugate: Euler parameters give the transpose of
            # Hamilton's matrix, so the four numbers are the same. Both put the scalar first.
            quaternion = rbk.MRP2EP(rbk.addMRP(sigma_BN, error))
            readings["star"] = {"t_s": t_s, "quaternion": quaternion}
        if self.cycle % 10 == 0:
            readings["fix"] = {
                "t_s": t_s,
                "position_m": self.noise(state.r_BN_N, GNSS_NOISE_M),
                "velocity_m_s": self.noise(state.v_BN_N, GNSS_NOISE_M_S),
            }
        return readings


def make_earth() -> gravityEffector.GravBodyData:
    """Built here because importing Basilisk's gravBodyFactory makes a network request."""
    earth = gravityEffector.GravBodyData()
    earth.planetName, earth.isCentralBody = "earth", True
    earth.mu, earth.radEquator = MU_M3_S2, EQUATORIAL_M
    # With no ephemeris, Basilisk's Earth does not turn. That has no effect on J2 gravity.
    field = gravityEffector.SphericalHarmonicsGravityModel()
    field.muBody, field.radEquator, field.maxDeg = MU_M3_S2, EQUATORIAL_M, 2
    field.cBar = [[1.0], [0.0, 0.0], [-astroConstants.J2_EARTH / np.sqrt(5), 0.0, 0.0]]
    field.sBar = [[0.0], [0.0, 0.0], [0.0, 0.0, 0.0]]
    earth.gravityModel = field
    return earth


def make_satellite() -> spacecraft.Spacecraft:
    """In a 500 km orbit, at rest, and 5° from nadir."""
    orbit = orbitalMotion.ClassicElements()
    orbit.a, orbit.e = EQUATORIAL_M + 500e3, 0.001
    orbit.i, orbit.Omega, orbit.omega, orbit.f = np.radians([97.4, 20.0, 0.0, 16.0])
    r_N, v_N = orbitalMotion.elem2rv(MU_M3_S2, orbit)
    attitude = looking_along(-r_N, np.cross(r_N, v_N)) * Rotation.from_rotvec([3, 4, 0], True)
    satellite = spacecraft.Spacecraft()
    satellite.hub.mHub = 150.0
    satellite.hub.IHubPntBc_B = INERTIA_KG_M2 * (1 + INERTIA_ERROR)
    satellite.hub.r_CN_NInit, satellite.hub.v_CN_NInit = r_N, v_N
    satellite.hub.sigma_BNInit = attitude.as_mrp()  # scipy's rotation is inertial from body too
    return satellite


def fly(link: Link, program: list[Fields], seed: int = 0) -> Any:
    satellite = make_satellite()
    factory = simIncludeRW.rwFactory()
    friction = {"useRWfriction": True, "fCoulomb": DRY_FRICTION_N_M}
    for axis, rpm in zip(WHEEL_AXES_B, WHEEL_START_RPM, strict=True):
        factory.create(
            "custom", axis, Js=WHEEL_INERTIA_KG_M2, u_max=MAX_TORQUE_N_M, Omega=rpm, **friction
        )
    wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
    factory.addToSpacecraft("wheels", wheels, satellite)

    peewit = Peewit(link, program, seed)
    peewit.scStateInMsg.subscribeTo(satellite.scStateOutMsg)
    peewit.rwSpeedsInMsg.subscribeTo(wheels.rwSpeedOutMsg)
    wheels.rwMotorCmdInMsg.subscribeTo(peewit.rwMotorTorqueOutMsg)
    return simulate(satellite, [wheels], [peewit])


def simulate(satellite: Any, effectors: list[Any], software: list[Any]) -> Any:
    """Returns Basilisk's record of the true state at each control cycle."""
    earth = make_earth()
    satellite.gravField.setGravBodies(gravityEffector.GravBodyVector([earth]))
    # Higher priorities run first. In this order, Peewit reads a state and speeds of one instant.
    simulation = SimulationBaseClass.SimBaseClass()
    process = simulation.CreateNewProcess("process")
    process.addTask(simulation.CreateNewTask("dynamics", macros.sec2nano(DYNAMICS_STEP_S)), 2)
    process.addTask(simulation.CreateNewTask("control", macros.sec2nano(CYCLE_S)), 1)
    simulation.AddModelToTask("dynamics", satellite, 2)
    for effector in effectors:
        simulation.AddModelToTask("dynamics", effector, 1)
    for module in (*software, truth := satellite.scStateOutMsg.recorder()):
        simulation.AddModelToTask("control", module)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(macros.sec2nano(PROGRAM[-1]["end_s"]))
    simulation.ExecuteSimulation()
    return truth


def looking_along(sight_N: Array, normal_N: Array) -> Rotation:
    """Inertial from body, with z along the line of sight and y nearest to minus the normal."""
    x = np.cross(sight_N, normal_N)
    axes = np.stack([x, np.cross(sight_N, x), sight_N], axis=-1)
    return Rotation.from_matrix(axes / np.linalg.norm(axes, axis=-2, keepdims=True))


def slew_between(before: Rotation, after: Rotation, t_s: Array, first: int, last: int) -> Rotation:
    """The cubic, in the rotation vector from its start, that meets both attitudes and rates."""
    start = before[first]
    leaving, arriving = (start.inv() * before).as_rotvec(), (start.inv() * after).as_rotvec()
    slopes = np.gradient(leaving, t_s, axis=0)[first], np.gradient(arriving, t_s, axis=0)[last]
    cubic = CubicHermiteSpline(t_s[[first, last]], [leaving[first], arriving[last]], slopes)
    return start * Rotation.from_rotvec(cubic(t_s))


def cycle_at(t_s: float) -> int:
    return round(t_s / CYCLE_S)


def nadir_and_stare(truth: Any) -> tuple[Rotation, Rotation]:
    """The two attitudes that geometry asks for, in every cycle."""
    t_s, r_N = truth.times() * macros.NANO2SEC, truth.r_BN_N
    normal_N = np.cross(r_N, truth.v_BN_N)
    # The Earth turns eastwards, which is a positive rotation about inertial z.
    earth_angle = EARTH_ANGLE_RAD + astroConstants.OMEGA_EARTH * t_s
    point_N = Rotation.from_rotvec(np.outer(earth_angle, [0, 0, 1])).apply(GROUND_POINT_M)
    return looking_along(-r_N, normal_N), looking_along(point_N - r_N, normal_N)


def planned_program() -> list[Fields]:
    """With a knot at each end of the slew, from the orbit as the ground would predict it."""
    first, slew, last = PROGRAM
    coast = simulate(make_satellite(), [], [])
    knots = []
    for attitudes, t_s in zip(
        nadir_and_stare(coast), (slew["start_s"], slew["end_s"]), strict=True
    ):
        before, now, after = attitudes[cycle_at(t_s) - 1 : cycle_at(t_s) + 2]
        rate_B = (before.inv() * after).as_rotvec() / (2 * CYCLE_S)
        knots.append(
            {"t_s": t_s, "quaternion": now.as_quat(scalar_first=True), "rate_rad_s": rate_B}
        )
    return [first, slew | {"knots": knots}, last]


def worst_errors_deg(truth: Any) -> dict[str, float]:
    """The largest angle in each step, about any axis, from the attitude that geometry asks for."""
    t_s, (nadir, stare) = truth.times() * macros.NANO2SEC, nadir_and_stare(truth)
    spans = {step["kind"]: (cycle_at(step["start_s"]), cycle_at(step["end_s"])) for step in PROGRAM}
    slew = slew_between(nadir, stare, t_s, *spans["slew"])
    # The transpose of Basilisk's [BN] is inertial from body.
    actual = Rotation.from_matrix([rbk.MRP2C(sigma_BN).T for sigma_BN in truth.sigma_BN])
    errors = {}
    for kind, wanted in {"nadir": nadir, "slew": slew, "stare": stare}.items():
        first, last = spans[kind]
        errors[kind] = np.degrees((wanted.inv() * actual).magnitude()[first : last + 1].max())
    return errors


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that `finally` runs
    with flight_software() as link:
        truth = fly(link, planned_program())
    for kind, error_deg in worst_errors_deg(truth).items():
        print(f"{kind:5}  worst pointing error {error_deg:.4f} deg")


if __name__ == "__main__":
    main()
