"""How far the true attitude is from what a program asks, worked out afresh from the true orbit."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from groundsim.bodies.central_body import CentralBody, Path
from groundsim.carrier.rigid_body import quaternion_rate
from groundsim.numerics.arrays import Array, dot, unit
from groundsim.orbits.propagation import orbital_frame
from onboard.interface.program import Program, Step

_ORBITAL_FROM_BODY = Rotation.from_matrix(np.diag([1.0, -1.0, -1.0]))


def nadir_attitude(position: Array, velocity: Array, angles_deg: Array) -> Rotation:
    """Inertial from body, turned from nadir by pitch, roll and yaw."""
    axes = Rotation.from_matrix(orbital_frame(position, velocity)[0]).inv()
    return axes * Rotation.from_euler("YXZ", angles_deg, degrees=True) * _ORBITAL_FROM_BODY


def through(t_s: Array, quaternions: Array, rates: Array, at_s: Array) -> Rotation:
    """Attitudes between timed ones with known rates."""
    signs = np.cumprod(np.sign(np.r_[1.0, dot(quaternions[1:], quaternions[:-1])]))
    aligned = quaternions * signs[:, None]
    slopes = [quaternion_rate(q, rate) for q, rate in zip(aligned, rates, strict=True)]
    return Rotation.from_quat(CubicHermiteSpline(t_s, aligned, slopes)(at_s), scalar_first=True)


def pointing_errors_deg(
    program: Program, body: CentralBody, path: Path, t_s: Array, attitudes: Rotation
) -> Array:
    """NaN in a hold, a follow or a slew with no table, which name no attitude beforehand."""
    errors = np.full(len(t_s), np.nan)
    for step in program.step:
        during = (step.start_s <= t_s) & (t_s < step.end_s)
        if during.any():
            errors[during] = _errors(step, body, path, t_s[during], attitudes[during])
    return np.degrees(errors)


def _errors(
    step: Step, body: CentralBody, path: Path, t_s: Array, attitudes: Rotation
) -> Array | float:
    position, velocity = path.state(t_s)
    if step.point_m is not None:
        sight = body.inertial_from_fixed(t_s, np.array(step.point_m)) - position
        return 2 * np.arcsin(np.linalg.norm(unit(sight) - attitudes.apply([0, 0, 1]), axis=1) / 2)
    if step.kind == "nadir":
        angles = np.array([step.pitch_deg, step.roll_deg, step.yaw_deg])
        wanted = nadir_attitude(position, body.heading(position, velocity), angles)
        return (wanted.inv() * attitudes).magnitude()
    if step.knots:
        rows = zip(*((k.t_s, k.quaternion, k.rate_rad_s) for k in step.knots), strict=True)
        times, quaternions, rates = map(np.array, rows)
        return (through(times, quaternions, rates, t_s).inv() * attitudes).magnitude()
    return np.nan
