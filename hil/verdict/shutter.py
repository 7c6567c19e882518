"""Telling from the residuals that the camera has a rolling shutter which nobody has stated.

It moves each landmark by its velocity in the image, times the delay of its row. Mismeasured
landmarks and a wrong lens leave residuals too, so those get every chance to explain them first.
"""

import itertools
import math
from collections import Counter, deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.camera.optics import project
from groundsim.numerics.arrays import Array
from hil.console import notice
from hil.formats.footage.frames import Footage
from hil.formats.footage.turn import UNTURNED, Turn
from onboard.interface.camera import Camera
from onboard.interface.messages import Configure, Pose

LEAST_FRAMES, MOST_FRAMES, MOST_LANDMARKS = 8, 64, 24
# A real camera's residuals persist from frame to frame, so fewer count than there are.
MOST_INDEPENDENT, INDEPENDENT_SHARE = 100, 0.4
STRONG = 15.0  # the logarithm of the likelihood ratio
LEAST_MS, MOST_PERIODS = 1.0, 1.25
WILD = 10.0  # times the median frame's squared residual
ABSURD = 1e9
_PRIORS = np.logspace(-3, 7, 11)  # a nuisance's variance, over the noise's
_LENS_TERMS = 9


class _Sample(NamedTuple):
    pose: Pose
    velocities: dict[int, Array]  # by landmark, in pixels a second


class ShutterEvidence:
    """`add` is called inside the timed loop, so it only keeps a bounded sample of the poses."""

    def __init__(self, setup: Configure | None, footage: Footage | None) -> None:
        self._setup, self._footage = setup, footage
        self._recent: deque[Pose] = deque(maxlen=3)
        self._kept: list[tuple[Pose, ...]] = []
        self._stride, self._seen = 1, 0

    def add(self, pose: Pose | None) -> None:
        if not (pose and pose.status == "tracking" and pose.pixels and pose.position_m):
            self._recent.clear()
            return
        self._recent.append(pose)
        if len(self._recent) == 3 and pose.frame == self._recent[0].frame + 2:
            if self._seen % self._stride == 0:
                self._kept.append(tuple(self._recent))
            if len(self._kept) > MOST_FRAMES:
                self._kept, self._stride = self._kept[::2], 2 * self._stride
            self._seen += 1

    def advise(self) -> None:
        if (readout_ms := self.readout_ms()) is None:
            return
        remedy = f"give --readout-ms {readout_ms:.0f}"
        if self._footage is None:
            remedy = f"state readout_ms = {readout_ms:.0f} for the camera"
        elif self._footage.turn.transpose:
            remedy += ", and a calibration of the frames as they are stored"
        notice(f"The residuals show a rolling shutter of about {abs(readout_ms):.0f} ms; {remedy}.")

    def readout_ms(self) -> float | None:
        """Over the rows as they are stored, if the evidence is strong and the value plausible."""
        setup = self._setup
        if setup is None or setup.camera.readout_ms is not None or len(self._kept) < LEAST_FRAMES:
            return None
        samples = [each for each in itertools.starmap(_sample, self._kept) if each]
        counts = Counter(index for each in samples for index in each.velocities)
        known = [index for index in range(len(setup.target.landmark)) if counts[index]]
        # The commonest, shuffled first so that they are not one corner of a grid.
        shuffled = np.random.default_rng(0).permutation(known).tolist()
        chosen = sorted(shuffled, key=lambda index: -counts[index])[:MOST_LANDMARKS]
        turn = self._footage.turn if self._footage else UNTURNED
        with np.errstate(all="ignore"):
            blocks = [_equations(setup, each, chosen, turn) for each in samples]
        blocks = [each for each in blocks if len(each) and np.abs(each).max() < ABSURD]
        if len(blocks) < LEAST_FRAMES:
            return None
        squares = np.array([np.mean(each[:, -1] ** 2) for each in blocks])
        rows = np.vstack([*itertools.compress(blocks, squares <= WILD * np.median(squares))])
        readout_s, evidence = _fit(rows)
        period_s = np.median([after.t_s - before.t_s for before, _, after in self._kept]) / 2
        plausible = 1e-3 * LEAST_MS <= abs(readout_s) <= min(MOST_PERIODS * period_s, 1.0)
        return 1e3 * readout_s if plausible and evidence > STRONG else None


def _sample(before: Pose, pose: Pose, after: Pose) -> _Sample | None:
    """The velocities are from the frames on either side, so they share no noise with this one."""
    is_whole = len(pose.pixels) == len(pose.landmarks)  # other software may send anything
    if not (is_whole and after.t_s > before.t_s and 0.5 < math.hypot(*pose.quaternion or ()) < 2):
        return None
    first, last = (dict(zip(each.landmarks, each.pixels, strict=False)) for each in (before, after))
    shared = (index for index in pose.landmarks if index in first and index in last)
    span_s = after.t_s - before.t_s
    return _Sample(
        pose, {index: np.subtract(last[index], first[index]) / span_s for index in shared}
    )


def _equations(setup: Configure, sample: _Sample, chosen: list[int], turn: Turn) -> Array:
    """What is left of a frame's equations once its pose is free.

    The columns are the landmarks' errors, the lens's, the shutter's signature and the residual.
    """
    pose, camera = sample.pose, setup.camera
    seen = [index for index in chosen if index in sample.velocities]
    if len(seen) < 4:
        return np.empty((0, 0))
    rotation = Rotation.from_quat(pose.quaternion, scalar_first=True).as_matrix()
    arms = setup.target.points_m[seen] @ rotation.T
    pixels = np.array([pose.pixels[pose.landmarks.index(index)] for index in seen])
    predicted, slopes = _projected(camera, arms + pose.position_m)
    of_pose = np.concatenate([slopes, np.cross(arms[:, None], slopes)], axis=2).reshape(-1, 6)
    if not np.isfinite(of_pose).all():
        return np.empty((0, 0))
    of_landmarks = np.zeros((len(seen), 2, len(chosen), 3))
    of_landmarks[range(len(seen)), :, [*map(chosen.index, seen)]] = slopes @ rotation
    delays = (pixels + 0.5) / (camera.width, camera.height) - 0.5
    delays *= (-1 if turn.mirror else 1, -1 if turn.flip else 1)
    signature = [sample.velocities[index] for index in seen] * delays[:, [int(not turn.transpose)]]
    parts = of_landmarks, _of_lens(camera, pixels), signature, pixels - predicted
    free = np.linalg.qr(of_pose, "complete")[0][:, 6:]
    return free.T @ np.hstack([part.reshape(len(of_pose), -1) for part in parts])


def _projected(camera: Camera, points: Array) -> tuple[Array, Array]:
    """The pixels, and for each the 2×3 matrix of its change with its point."""
    step_m = 1e-6 * np.abs(points).max()
    nudged = points[:, None] + step_m * np.vstack([np.zeros(3), np.eye(3)])
    places = project(camera, nudged.reshape(-1, 3)).reshape(-1, 4, 2)
    return places[:, 0], (places[:, 1:] - places[:, :1]).mT / step_m


def _of_lens(camera: Camera, pixels: Array) -> Array:
    """The change of each pixel with the focal lengths, the centre, and k1, k2, k3, p1 and p2."""
    x, y = ((pixels - (camera.cx, camera.cy)) / (camera.fx, camera.fy)).T
    r2, zero = x * x + y * y, np.zeros_like(x)
    terms = [(x, zero), (zero, y), (zero + 1, zero), (zero, zero + 1)]
    terms += [(x * r2**power, y * r2**power) for power in (1, 2, 3)]
    terms += [(2 * x * y, r2 + 2 * y * y), (r2 + 2 * x * x, 2 * x * y)]
    return np.transpose(terms)


def _fit(rows: Array) -> tuple[float, float]:
    """The readout, and the logarithm of the ratio of the marginal likelihoods with it and without.

    Each takes the sizes of the two kinds of nuisance, and of the noise, that suit it best.
    """
    count, normal = len(rows), np.einsum("ki,kj->ij", rows, rows)
    size = len(normal) - 2
    kinds = (np.arange(size) >= size - _LENS_TERMS).astype(int)
    # So that a prior of 1 gives each kind the variance of the noise in an equation.
    scales = np.bincount(kinds, normal.diagonal()[:size]) / count
    if min(*scales, *normal.diagonal()[size:]) < 1 / ABSURD:
        return 0.0, 0.0
    weight, fits = min(MOST_INDEPENDENT / count, INDEPENDENT_SHARE), []
    for priors in itertools.product(_PRIORS, repeat=2):
        ridge = np.append((scales / priors / weight)[kinds], normal.diagonal()[size:] / ABSURD)
        # The last corner of this factor holds what the nuisances leave unexplained.
        lower = np.linalg.cholesky(normal + np.diag(ridge))
        (signature, _), (shared, rest) = lower[size:, size:]
        complexity = np.log(lower.diagonal()[:size] / np.sqrt(ridge[:size])).sum()
        costs = complexity + weight * count * np.log([math.hypot(shared, rest), rest])
        fits.append((*costs, shared / signature))
    without, with_it, readouts_s = np.transpose(fits)
    return float(readouts_s[with_it.argmin()]), float(without.min() - with_it.min())
