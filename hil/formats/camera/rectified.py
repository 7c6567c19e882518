"""Frames that have been undistorted, which ROS describes by a projection matrix."""

import math
from dataclasses import replace

import numpy as np

from hil.console import notice
from hil.formats.camera.calibration import Calibration
from hil.formats.camera.keys import Table, find
from hil.formats.camera.values import is_set, matrix_of, numbers_in
from onboard.interface.errors import InputError

_NO_TURN_DEG = 1e-3


def has_projection(table: Table) -> bool:
    """ROS fills it with zeros for a camera that has none."""
    return is_set(find(table, "projection"))


def rectified(raw: Calibration, table: Table) -> Calibration:
    """Poses are then in the rectified axes, from this camera's own centre."""
    if not has_projection(table):
        if any(raw.distortion) or raw.model == "fisheye":
            notice(
                "The calibration has no projection_matrix, so taking the rectified frames to "
                "have its camera matrix, as cv2.undistort leaves them."
            )
        return raw
    intrinsics, baseline_m = _projection(table)
    if (turn_deg := _turn_deg(table)) > _NO_TURN_DEG:
        notice(f"Poses are in the rectified camera's axes, {turn_deg:.3g}° from the raw camera's.")
    if baseline_m:
        notice(
            f"Poses are from this camera, and not from the first of its stereo pair, which is "
            f"{baseline_m:.4g} m away."
        )
    fx, fy, cx, cy = intrinsics.values()
    sigma_px = raw.center_sigma_px and raw.center_sigma_px * fx / (raw.fx or fx)
    return replace(raw, fx=fx, fy=fy, cx=cx, cy=cy, center_sigma_px=sigma_px)


def advise_if_it_matters(raw: Calibration, table: Table) -> None:
    if has_projection(table) and not _is_the_same(raw, table):
        notice(
            "The calibration describes both raw and rectified frames, and these are taken as raw. "
            "If they are rectified, give --rectified or add `rectified: true` to it; if not, add "
            "`rectified: false`."
        )


def _is_the_same(raw: Calibration, table: Table) -> bool:
    try:
        intrinsics, turn_deg = _projection(table)[0], _turn_deg(table)
    except InputError:  # which is told if the matrix is ever needed
        return False
    alike = (
        math.isclose(each, getattr(raw, key) or 0, abs_tol=1e-3) for key, each in intrinsics.items()
    )
    straight = raw.model == "pinhole" and not any(raw.distortion)
    return straight and all(alike) and turn_deg <= _NO_TURN_DEG


def _projection(table: Table) -> tuple[dict[str, float], float]:
    """The fourth column, if there is one, is the focal length times a stereo pair's baseline."""
    what = "the projection matrix"
    numbers, shifts = numbers_in(find(table, "projection"), what), [0.0, 0.0]
    if len(numbers) == 12:
        shifts = numbers[3::4]
        del numbers[3::4]
    intrinsics = matrix_of(numbers, what)
    return intrinsics, math.hypot(*shifts[:2]) / (abs(intrinsics["fx"]) or 1)


def _turn_deg(table: Table) -> float:
    numbers = numbers_in(find(table, "rectification"), "the rectification matrix")
    if len(numbers) != 9 or not any(numbers):
        return 0.0
    chord = math.dist(numbers, np.eye(3).ravel()) / math.sqrt(8)
    return math.degrees(2 * math.asin(min(chord, 1)))
