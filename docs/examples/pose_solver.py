"""A pose solver made of OpenCV calls, for a target with small bright balls against an empty sky.

peewit check --software 'python pose_solver.py {link}'
"""

import itertools
import sys
from typing import Any

import cv2
import msgpack
import numpy as np
import zmq
from scipy.ndimage import center_of_mass
from scipy.spatial.transform import Rotation

THRESHOLD = 20  # counts above the background
LARGEST_BALL_PX = 200  # in area; anything larger is the craft's body
MATCH_PX, FIT_PX = 4.0, 0.5  # from a landmark to its spot, before and after the fit
FEWEST_MATCHES = 6  # with fewer, a wrong correspondence may fit as well as the right one

Fields = dict[str, Any]


class Solver:
    def __init__(self, camera: Fields, target: Fields) -> None:
        self.shape = camera["height"], camera["width"]
        matrix = [[camera["fx"], 0, camera["cx"]], [0, camera["fy"], camera["cy"]], [0, 0, 1]]
        self.lens = np.array(matrix, float), np.array([*camera["distortion"], 0, 0, 0, 0, 0])[:5]
        self.points = np.array([landmark["position_m"] for landmark in target["landmark"]])
        self.pose: Any = None  # the last one, as OpenCV's rotation vector and translation

    def solve(self, pixels: bytes, bits: int) -> Fields:
        """No fields at all mean that the target was not found."""
        spots = find_spots(np.frombuffer(pixels, f"<u{bits // 8}").reshape(self.shape))
        if len(spots) < FEWEST_MATCHES:
            return {}
        if self.pose is None or len(self.match(self.pose, spots)[0]) < FEWEST_MATCHES:
            self.pose = self.search(spots)
        if self.pose is None or len((pairs := self.match(self.pose, spots))[0]) < FEWEST_MATCHES:
            return {}
        self.pose = turn, position = cv2.solvePnPRefineLM(*pairs, *self.lens, *self.pose)
        if len(self.match(self.pose, spots, FIT_PX)[0]) < FEWEST_MATCHES:
            self.pose = None
            return {}
        quaternion = Rotation.from_rotvec(turn.ravel()).as_quat(scalar_first=True)
        return {"position_m": position.ravel().tolist(), "quaternion": quaternion.tolist()}

    def search(self, spots: Any) -> Any:
        """Try every three landmarks on three spots, and keep the pose that explains the most."""
        poses = []
        for three in itertools.permutations(self.points, 3):
            _, *found = cv2.solveP3P(np.array(three), spots[:3], *self.lens, cv2.SOLVEPNP_AP3P)
            poses += zip(*found, strict=True)
        return max(poses, key=lambda pose: len(self.match(pose, spots)[0]), default=None)

    def match(self, pose: Any, spots: Any, within_px: float = MATCH_PX) -> tuple[Any, Any]:
        """The landmarks that this pose puts alone on a spot, and those spots."""
        expected = cv2.projectPoints(self.points, *pose, *self.lens)[0]
        distances = np.linalg.norm(expected - spots, axis=2)
        close = distances < within_px
        near = (close & (close.sum(axis=0) == 1)).any(axis=1)
        return self.points[near], spots[distances.argmin(axis=1)[near]]


def find_spots(frame: Any) -> Any:
    """The centroids of the small bright blobs."""
    background = np.median(frame[::8, ::8])
    bright = (frame > background + THRESHOLD).astype(np.uint8)
    spots = []
    for outline in cv2.findContours(bright, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(outline)
        if min(x, y) > 0 and width * height < LARGEST_BALL_PX:
            patch = frame[y - 1 : y + height + 1, x - 1 : x + width + 1] - background
            v, u = center_of_mass(patch.clip(0))
            spots.append((x - 1 + u, y - 1 + v))
    return np.array(spots)


def main() -> None:
    socket = zmq.Context().socket(zmq.ROUTER)
    socket.bind(sys.argv[1])
    while True:
        peer, data, *pixels = socket.recv_multipart()
        _, kind, _, fields, *_ = msgpack.unpackb(data)
        reply, answer = "Ready", {}
        if kind == "Hello":
            reply, answer = "Hello", {"software": "OpenCV pose solver 1.0"}
        elif kind == "Configure":
            solver = Solver(fields["camera"], fields["target"])
        elif kind == "Frame":
            reply, answer = "Pose", solver.solve(pixels[0], fields["bits"])
        socket.send_multipart([peer, msgpack.packb([1, reply, 0, answer])])


if __name__ == "__main__":
    main()
