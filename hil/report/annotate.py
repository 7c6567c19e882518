"""Drawing an estimate on its frame."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from groundsim.camera.optics import Optics, project
from hil.report.edges import Dashes, dashes_of
from onboard.interface.camera import Camera
from onboard.interface.messages import FOUND, REJECTED, UNTRIED, Configure, Pose

MEASURED, PREDICTED, LOST = (70, 230, 120), (255, 190, 40), (255, 110, 100)
AXES = ((255, 80, 80), (80, 220, 80), (90, 150, 255))
MASKED = (90, 40, 120)
FAR_PX = 1e5
SHIFT = 4  # bits of sub-pixel precision in OpenCV's drawing


def annotate(
    pixels: NDArray[Any], pose: Pose, setup: Configure, zoom: float = 1.0
) -> NDArray[np.uint8]:
    """In RGB: circles on measured landmarks, diamonds on the rest, and the target's axes.

    A mesh's edges are green where they were measured, red where they were looked for in vain, and
    amber elsewhere.
    `zoom` is the size of `pixels` over that of the camera's own frames.
    """
    picture = _in_colour(pixels)
    for region in setup.mask:
        left, top = round(zoom * region.x), round(zoom * region.y)
        area = picture[top:, left:][: round(zoom * region.height), : round(zoom * region.width)]
        area[:] = area // 2 + np.array(MASKED, np.uint8)
    if pose.position_m and pose.quaternion and any(pose.quaternion):
        _draw_target(picture, pose, setup, zoom)
    words = f"{pose.frame}  {pose.t_s:.2f} s  {pose.status}{'  ambiguous' * pose.ambiguous}"
    if pose.position_m:
        words += f"  {np.linalg.norm(pose.position_m):.3f} m"
    colour = {"tracking": MEASURED, "coasting": PREDICTED, "searching": LOST}[pose.status]
    return _captioned(picture, words, colour)


def unanswered(pixels: NDArray[Any], frame: int, t_s: float) -> NDArray[np.uint8]:
    return _captioned(_in_colour(pixels), f"{frame}  {t_s:.2f} s  no answer", LOST)


def _in_colour(pixels: NDArray[Any]) -> NDArray[Any]:
    if pixels.itemsize > 1:
        pixels = cv2.convertScaleAbs(pixels, alpha=255 / max(int(pixels.max()), 255))
    return cv2.cvtColor(pixels, cv2.COLOR_GRAY2RGB)


def _captioned(picture: NDArray[Any], words: str, colour: tuple[int, ...]) -> NDArray[np.uint8]:
    scale = _pen_scale(picture)
    picture[: round(26 * scale)] //= 3
    _write(picture, words, (8 * scale, 18 * scale), 0.55 * scale, colour)
    return picture


def _pen_scale(picture: NDArray[Any]) -> float:
    return max(picture.shape[1] / 800, 0.8)


def _draw_target(picture: NDArray[Any], pose: Pose, setup: Configure, zoom: float) -> None:
    scale = _pen_scale(picture)
    target, thickness = setup.target, max(round(scale), 1)
    size_m = np.abs(target.points_m).max(initial=target.edges.radius_m if target.edges else 0)
    if target.edges:
        _draw_edges(picture, dashes_of(target.edges, pose), setup.camera, zoom)
    axes = np.vstack([np.zeros(3), np.eye(3)]) * 0.4 * size_m
    rotation = Rotation.from_quat(pose.quaternion, scalar_first=True)
    points = rotation.apply(np.vstack([axes, target.points_m])) + pose.position_m
    places, shown = _placed(points, setup.camera, zoom)
    depths = np.linalg.norm(points, axis=1) if setup.camera.model == "fisheye" else points[:, 2]
    if shown[:4].all():
        for end, colour in zip(places[1:4], AXES, strict=True):
            cv2.line(picture, _fine(places[0]), _fine(end), colour, thickness, cv2.LINE_AA, SHIFT)
    measured = dict(zip(pose.landmarks, _zoomed(pose.pixels, zoom), strict=False))
    roomy = target.landmark and np.ptp(places[4:], axis=0).max() > 25 * len(target.landmark)
    for index in np.flatnonzero(shown[4:]).tolist():
        landmark, place = target.landmark[index], measured.get(index, places[4 + index])
        radius = zoom * setup.camera.fx * landmark.radius_m / depths[4 + index] + 5 * scale
        if index in pose.landmarks:
            size = round(min(radius, FAR_PX) * 2**SHIFT)
            cv2.circle(picture, _fine(place), size, MEASURED, thickness, cv2.LINE_AA, SHIFT)
        else:
            centre = round(place[0]), round(place[1])
            cv2.drawMarker(picture, centre, PREDICTED, cv2.MARKER_DIAMOND, round(10 * scale))
        if index in pose.landmarks and roomy:
            corner = place[0] + 0.8 * radius, place[1] - 0.8 * radius
            _write(picture, landmark.name, corner, 0.42 * scale, MEASURED)


def _draw_edges(picture: NDArray[Any], dashes: Dashes, camera: Camera, zoom: float) -> None:
    places, shown = _placed(dashes.ends.reshape(-1, 3), camera, zoom)
    whole, thickness = shown.reshape(-1, 2).all(axis=1), max(round(_pen_scale(picture)), 1)
    for outcome, colour in ((UNTRIED, PREDICTED), (REJECTED, LOST), (FOUND, MEASURED)):
        ends = places.reshape(-1, 2, 2)[whole & (dashes.outcomes == outcome)]
        lines = list(np.rint(ends * 2**SHIFT).astype(np.int32))
        cv2.polylines(picture, lines, False, colour, thickness, cv2.LINE_AA, SHIFT)


def _placed(points: NDArray[Any], camera: Camera, zoom: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Where each is in the picture, and if it can be drawn. A fisheye may see behind itself."""
    places = _zoomed(project(camera, points), zoom)
    ahead = Optics(camera, 0.0).in_view(points) if camera.model == "fisheye" else points[:, 2] > 0
    return places, ahead & (np.abs(places) < FAR_PX).all(axis=1)


def _zoomed(places: ArrayLike, zoom: float) -> NDArray[np.float64]:
    """The first pixel's centre stays at (0, 0). Far places are brought within OpenCV's range."""
    return ((np.asarray(places, float) + 0.5) * zoom - 0.5).clip(-FAR_PX, FAR_PX)


def _fine(place: Any) -> tuple[int, int]:
    return round(place[0] * 2**SHIFT), round(place[1] * 2**SHIFT)


def _write(
    picture: NDArray[Any], text: str, at: tuple[float, float], size: float, colour: tuple[int, ...]
) -> None:
    corner = round(at[0]), round(at[1])
    cv2.putText(picture, text, corner, cv2.FONT_HERSHEY_SIMPLEX, size, colour, 1, cv2.LINE_AA)
