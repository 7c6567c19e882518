"""Drawing an estimate on its frame."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from groundsim.camera.optics import project
from onboard.interface.messages import Configure, Pose

MEASURED, PREDICTED, LOST = (70, 230, 120), (255, 190, 40), (255, 110, 100)
AXES = ((255, 80, 80), (80, 220, 80), (90, 150, 255))
MASKED = (90, 40, 120)
SHIFT = 4  # bits of sub-pixel precision in OpenCV's drawing


def annotate(pixels: NDArray[Any], pose: Pose, setup: Configure) -> NDArray[np.uint8]:
    """In RGB: circles on measured landmarks, diamonds on the rest, and the target's axes."""
    white = 255 if pixels.itemsize == 1 else max(int(pixels.max()), 255)
    picture = cv2.cvtColor(cv2.convertScaleAbs(pixels, alpha=255 / white), cv2.COLOR_GRAY2RGB)
    for region in setup.mask:
        area = picture[region.y : region.y + region.height, region.x : region.x + region.width]
        area[:] = area // 2 + np.array(MASKED, np.uint8)
    scale = max(picture.shape[1] / 800, 0.8)
    if pose.position_m and pose.quaternion:
        _draw_target(picture, pose, setup, scale)
    words = f"{pose.frame}  {pose.t_s:.2f} s  {pose.status}{'  ambiguous' * pose.ambiguous}"
    if pose.position_m:
        words += f"  {np.linalg.norm(pose.position_m):.3f} m"
    colour = {"tracking": MEASURED, "coasting": PREDICTED, "searching": LOST}[pose.status]
    picture[: round(26 * scale)] = picture[: round(26 * scale)] // 3
    _write(picture, words, (8 * scale, 18 * scale), 0.55 * scale, colour)
    return picture.astype(np.uint8, copy=False)


def _draw_target(picture: NDArray[Any], pose: Pose, setup: Configure, scale: float) -> None:
    target, thickness = setup.target, max(round(scale), 1)
    axes = np.vstack([np.zeros(3), np.eye(3)]) * 0.4 * np.abs(target.points_m).max()
    rotation = Rotation.from_quat(pose.quaternion, scalar_first=True)
    points = rotation.apply(np.vstack([axes, target.points_m])) + pose.position_m
    places = project(setup.camera, points)
    shown = (points[:, 2] > 0) & (np.abs(places) < 1e5).all(axis=1)
    if shown[:4].all():
        for end, colour in zip(places[1:4], AXES, strict=True):
            cv2.line(picture, _fine(places[0]), _fine(end), colour, thickness, cv2.LINE_AA, SHIFT)
    measured = dict(zip(pose.landmarks, pose.pixels, strict=True))
    for index in np.flatnonzero(shown[4:]).tolist():
        landmark, place = target.landmark[index], measured.get(index, places[4 + index])
        radius = setup.camera.fx * landmark.radius_m / points[4 + index, 2] + 5 * scale
        if index in measured:
            size = round(radius * 2**SHIFT)
            cv2.circle(picture, _fine(place), size, MEASURED, thickness, cv2.LINE_AA, SHIFT)
        else:
            centre = round(place[0]), round(place[1])
            cv2.drawMarker(picture, centre, PREDICTED, cv2.MARKER_DIAMOND, round(10 * scale))
        if index in measured and np.ptp(places[4:], axis=0).max() > 25 * len(target.landmark):
            corner = place[0] + 0.8 * radius, place[1] - 0.8 * radius
            _write(picture, landmark.name, corner, 0.42 * scale, MEASURED)


def _fine(place: Any) -> tuple[int, int]:
    return round(place[0] * 2**SHIFT), round(place[1] * 2**SHIFT)


def _write(
    picture: NDArray[Any], text: str, at: tuple[float, float], size: float, colour: tuple[int, ...]
) -> None:
    corner = round(at[0]), round(at[1])
    cv2.putText(picture, text, corner, cv2.FONT_HERSHEY_SIMPLEX, size, colour, 1, cv2.LINE_AA)
