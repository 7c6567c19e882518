"""Seeded point sets with heavy-tailed noise and outliers, and PoseLib's answer to them."""

import cv2
import numpy as np
import poselib
from scipy.spatial.transform import Rotation

from onboard import Camera
from tests.support.scenes import target_of

CAMERA = Camera(800.0, 800.0, 319.5, 239.5, 640, 480)
MATRIX = np.array([[800, 0, 319.5], [0, 800, 239.5], [0, 0, 1]])
PEER_CAMERA = poselib.Camera("PINHOLE", [800, 800, 319.5, 239.5], 640, 480)


def problems(count, outliers, landmarks=20, noise_px=1.0, seed=0):
    """A target, and `count` views of it as (pixels, rotation, position). Noise is Student's t₃."""
    rng = np.random.default_rng(seed)
    target, views = target_of(rng.uniform(-0.6, 0.6, (landmarks, 3))), []
    for _ in range(count):
        rotation = Rotation.random(rng=rng)
        position = np.array([*rng.uniform(-0.3, 0.3, 2), rng.uniform(4, 7)])
        pixels = cv2.projectPoints(target.points_m, rotation.as_rotvec(), position, MATRIX, None)[0]
        pixels = pixels[:, 0] + noise_px * rng.standard_t(3, (landmarks, 2))
        wrong = rng.permutation(landmarks)[: round(outliers * landmarks)]
        pixels[wrong] = rng.uniform((0, 0), (640, 480), (len(wrong), 2))
        views.append((pixels, rotation, position))
    return target, views


def poselib_pose(pixels, points, threshold_px, **options):
    options["max_reproj_error"] = threshold_px
    pose, _ = poselib.estimate_absolute_pose(pixels, points, PEER_CAMERA, options, {})
    return pose.q, pose.t


def mean_errors(poses, views):
    """The mean error of (quaternion, position) pairs, in degrees and in metres."""
    errors = [
        (
            (Rotation.from_quat(q, scalar_first=True) * rotation.inv()).magnitude(),
            np.linalg.norm(t - position),
        )
        for (q, t), (_, rotation, position) in zip(poses, views, strict=True)
    ]
    return np.mean(errors, axis=0) * (180 / np.pi, 1)
