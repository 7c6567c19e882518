"""What an engineer would write with OpenCV and PoseLib, tuned, each starting from the true pose."""

import cv2
import numpy as np
import poselib

from groundsim.camera.optics import opencv_matrices

THRESHOLD = 40


class WindowsThenOpenCV:
    """Windows at the last centres, `cv2.moments`, and Levenberg–Marquardt from the last pose."""

    def __init__(self, camera, target, truth, half_px=7):
        self.matrix, self.distortion = opencv_matrices(camera)
        self.points, self.half_px = target.points_m, half_px
        # Column vectors: given flat ones, `solvePnPRefineLM` returns them unchanged.
        self.turn = cv2.Rodrigues(truth.camera_from_target)[0]
        self.shift = truth.position_m.reshape(3, 1).copy()
        self.centres = self.predicted()

    @property
    def position_m(self):
        return self.shift.ravel()

    def predicted(self):
        lens = self.matrix, self.distortion
        return cv2.projectPoints(self.points, self.turn, self.shift, *lens)[0].reshape(-1, 2)

    def step(self, pixels, _t_s):
        self.measure(pixels)
        lens = self.matrix, self.distortion
        cv2.solvePnPRefineLM(self.points, self.centres, *lens, self.turn, self.shift)

    def measure(self, pixels):
        side, centres = 2 * self.half_px + 1, []
        for u, v in self.centres.tolist():
            left, top = round(u) - self.half_px, round(v) - self.half_px
            window = pixels[top : top + side, left : left + side]
            moments = cv2.moments(cv2.threshold(window, THRESHOLD, 0, cv2.THRESH_TOZERO)[1])
            light = moments["m00"]
            centres.append((left + moments["m10"] / light, top + moments["m01"] / light))
        self.centres = np.array(centres)


class WindowsThenPoseLib(WindowsThenOpenCV):
    def __init__(self, camera, target, truth):
        super().__init__(camera, target, truth)
        numbers = [camera.fx, camera.fy, camera.cx, camera.cy, *self.distortion[:4]]
        self.camera = poselib.Camera("OPENCV", numbers, camera.width, camera.height)
        self.pose = poselib.CameraPose()
        self.pose.q, self.pose.t = truth.quaternion, truth.position_m

    @property
    def position_m(self):
        return self.pose.t

    def step(self, pixels, _t_s):
        self.measure(pixels)
        self.pose, _ = poselib.refine_absolute_pose(
            self.centres, self.points, self.pose, self.camera, {}
        )


class WholeFrameOpenCV(WindowsThenOpenCV):
    """Threshold the frame, take each contour's centroid, match the nearest, and `solvePnP`."""

    def step(self, pixels, _t_s):
        binary = cv2.threshold(pixels, 128, 255, cv2.THRESH_BINARY)[1]
        contours, _ = cv2.findContours(binary, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        moments = [cv2.moments(contour) for contour in contours]
        found = np.array([(m["m10"] / m["m00"], m["m01"] / m["m00"]) for m in moments if m["m00"]])
        self.centres = found[((self.centres[:, None] - found) ** 2).sum(axis=2).argmin(axis=1)]
        lens = self.matrix, self.distortion
        cv2.solvePnP(self.points, self.centres, *lens, self.turn, self.shift, True)
