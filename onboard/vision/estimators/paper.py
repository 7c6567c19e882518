"""The method of Ivanov, Karpenko, Ovchinnikov and Sakovich, as their paper gives it.

Threshold the whole frame, trace outlines, take the centre within ε of each prediction, and solve
by Newton's method. The paper needs a first guess; it comes from hints or from Peewit's search.
"""

import math
from collections.abc import MutableSequence
from dataclasses import replace
from typing import Annotated, Any

from onboard.interface.messages import Configure
from onboard.kernels.compiled import Pixels, Scratch, inline, kernel
from onboard.kernels.entries import compiled
from onboard.kernels.primitives import as_rows
from onboard.kernels.record import Bytes, Record, handle
from onboard.kernels.six import copy
from onboard.kernels.vector import Vec, put, transpose, vec
from onboard.vision.estimators.estimator import Estimator
from onboard.vision.estimators.state import TrackerState, row_bytes
from onboard.vision.geometry.newton import project_landmarks, solve_free
from onboard.vision.geometry.pose import Pose, change_between, rotation_of
from onboard.vision.geometry.visibility import rod_direction
from onboard.vision.spots.image import usable
from onboard.vision.spots.kinds import has_centroid, has_direction
from onboard.vision.spots.outline import UNTRACED, Outline, binarise, trace
from onboard.vision.tracking.estimate import COASTING, SEARCHING, TRACKING
from onboard.vision.tracking.filter import SPIN, VELOCITY, predict, start
from onboard.vision.tracking.measurement_noise import reset_measurement_noise
from onboard.vision.tracking.publish import DECISIVE, publish
from onboard.vision.tracking.track import Track

POSES_KEPT = 15  # for the velocity and rate


class Stamped(Record):
    t_s: float
    pose: Pose


class Paper(Record):
    threshold: float
    epsilon_px: float
    outline: Outline
    solved: int
    history: Annotated[MutableSequence[Stamped], POSES_KEPT]


class PaperTracker(Estimator):
    def __init__(self, setup: Configure) -> None:
        super().__init__(replace(setup, target=setup.target.by_landmarks()))
        self._paper = paper = Paper.new()
        paper.threshold, paper.epsilon_px = setup.method.threshold, setup.method.epsilon_px
        (self._step,) = compiled(paper_step)

    def take(self, pixels: Any) -> None:
        state = self.record
        state.frame.sun[:] = state.usual_sun[:] = 0.0  # the paper knows nothing of the Sun
        came = memoryview(pixels).nbytes > 0
        if state.hinted or state.frame.posed or state.track.status == SEARCHING or not came:
            self._paper.solved = 0 if came else self._paper.solved
            super().take(pixels)
        if came and state.track.status != SEARCHING:
            self._step(self.state, handle(self._paper), pixels, self._pyramid)


def paper_step(state: TrackerState, paper: Paper, frame: Bytes, binary: Scratch) -> None:
    track, t_s, pixels = state.track, state.frame.t_s, as_rows(frame, row_bytes(state))
    fit, track.image.deep = track.fit, state.frame.deep
    if t_s > track.t_s:
        track.dt, track.t_s = t_s - track.t_s, t_s
        predict(track.kalman, track.dt)
    fit.pose = track.kalman.motion.pose
    project_landmarks(fit, track.model, track.lens)
    for i in range(track.model.count):
        fit.matches[i].used, fit.matches[i].variance = False, 1.0
    for sign in (1.0, -1.0):
        _match_outlines(track, paper, pixels, binary, sign)
    found = 0
    for i in range(track.model.count):
        found += fit.matches[i].used
    track.status, track.log_odds = COASTING, DECISIVE
    track.correspondence.settled, track.unsupported = True, False
    reset_measurement_noise(track.measurement_noise, track.measurement_noise.excess)
    track.measurement_noise.unstated_share = track.measurement_noise.steady_share = 0.0
    if found >= 4 and solve_free(fit, track.model, track.lens):
        track.status = TRACKING
        copy(fit.covariance, fit.covariance, max(fit.chi2 / (2 * found - 6), 1e-6))
        start(track.kalman, fit)
        _fit_motion(track, paper)
    publish(track)


@kernel
def _match_outlines(
    track: Track, paper: Paper, pixels: Pixels, binary: Scratch, sign: float
) -> None:
    wanted = False
    for i in range(track.model.count):
        wanted |= track.model.marks[i].sign == sign
    if not wanted:
        return
    width, outline = track.image.width, paper.outline
    binarise(track.image, pixels, binary, paper.threshold, sign)
    longest = longest_start = 0
    for place in range(width, width * (track.image.height - 1)):
        if binary[place] == UNTRACED and binary[place - 1] == 0:
            trace(outline, binary, width, place)
            _offer_centre(track, paper, sign)
            if outline.length > longest:
                longest, longest_start = outline.length, place
    for i in range(track.model.count if longest else 0):
        mark, match = track.model.marks[i], track.fit.matches[i]
        if has_direction(mark.kind) and mark.sign == sign and match.in_field:
            outline.near_u, outline.near_v, outline.near_px = match.u, match.v, paper.epsilon_px
            outline.out_u, outline.out_v = rod_direction(track.fit, track.model, track.lens, i)
            trace(outline, binary, width, longest_start)
            match.spot.u, match.spot.v = outline.extreme_u, outline.extreme_v
            match.used = outline.has_extreme


@inline
def _offer_centre(track: Track, paper: Paper, sign: float) -> None:
    """Give an outline's centre to each landmark within ε that has none nearer."""
    u, v = paper.outline.centre_u, paper.outline.centre_v
    for i in range(track.model.count if usable(track.image, u, v, 0.0) else 0):
        mark, match = track.model.marks[i], track.fit.matches[i]
        if match.in_field and mark.sign == sign and has_centroid(mark.kind):
            held = math.hypot(match.spot.u - match.u, match.spot.v - match.v)
            if math.hypot(u - match.u, v - match.v) < (held if match.used else paper.epsilon_px):
                match.spot.u, match.spot.v, match.used = u, v, True


@inline
def _fit_motion(track: Track, paper: Paper) -> None:
    """The velocity and rate: the least-squares slope of the last poses against time."""
    kalman, newest = track.kalman, paper.history[paper.solved % POSES_KEPT]
    newest.t_s, newest.pose = track.t_s, track.fit.pose
    paper.solved += 1
    count, mean_t = min(paper.solved, POSES_KEPT), 0.0
    if count < 2:
        return
    for k in range(count):
        mean_t += paper.history[k].t_s / count
    velocity, rate, spread = Vec(0.0, 0.0, 0.0), Vec(0.0, 0.0, 0.0), 0.0
    for k in range(count):
        shift, rotation_vector = change_between(newest.pose, paper.history[k].pose)
        lever = paper.history[k].t_s - mean_t
        velocity, rate = velocity + shift * lever, rate + rotation_vector * lever
        spread += lever * lever
    inertial_rate = rate * (1.0 / spread) + vec(kalman.dynamics.camera_rate)
    put(kalman.motion.velocity, velocity * (1.0 / spread))
    put(kalman.motion.spin, transpose(rotation_of(newest.pose)) @ inertial_rate)
    angle2 = track.fit.covariance[3, 3] + track.fit.covariance[4, 4] + track.fit.covariance[5, 5]
    for k in range(3):
        kalman.covariance[VELOCITY + k, VELOCITY + k] = track.fit.covariance[k, k] / spread
        kalman.covariance[SPIN + k, SPIN + k] = angle2 / (3.0 * spread)
