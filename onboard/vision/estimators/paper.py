"""The method of Ivanov, Karpenko, Ovchinnikov and Sakovich, as their paper gives it.

Threshold the whole frame, trace outlines, take the centre within ε of each prediction, and solve
by Newton's method. The paper needs a first guess; it comes from hints or from Peewit's search.
"""

import math
from collections.abc import MutableSequence, Sequence
from typing import Annotated, Any

from numpy.typing import NDArray

from onboard.interface.messages import Configure, Hint
from onboard.interface.schema import Vector
from onboard.kernels.compiled import Pixels, Scratch, entry, inline, kernel
from onboard.kernels.record import Record, handle
from onboard.kernels.six import copy
from onboard.kernels.vector import Vec, put, transpose, vec
from onboard.vision.estimators.tracker import Tracker
from onboard.vision.geometry.newton import project_landmarks, solve_free
from onboard.vision.geometry.pose import Pose, change_between, rotation_of
from onboard.vision.geometry.visibility import rod_direction
from onboard.vision.spots.image import usable
from onboard.vision.spots.kinds import has_centroid, has_direction
from onboard.vision.spots.outline import UNTRACED, Outline, binarise, trace
from onboard.vision.tracking.estimate import COASTING, SEARCHING, TRACKING, Estimate
from onboard.vision.tracking.filter import SPIN, VELOCITY, predict, start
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


class PaperTracker(Tracker):
    def __init__(self, setup: Configure) -> None:
        super().__init__(setup.camera, setup.target, orbit=setup.orbit, mask=setup.mask)
        self._paper_record = paper = Paper.new()
        paper.threshold, paper.epsilon_px = setup.method.threshold, setup.method.epsilon_px
        self._paper, self._step = handle(paper), entry(paper_step)

    def step(
        self,
        pixels: NDArray[Any],
        t_s: float,
        hints: Sequence[Hint] = (),
        sun: Vector | None = None,
    ) -> Estimate:
        """The paper knows nothing of the Sun."""
        if hints or self._track_record.status == SEARCHING:
            self._paper_record.solved = 0
            guess = super().step(pixels, t_s, hints)
            if guess.status == "searching":
                return guess
            self._t_s = -math.inf  # the same frame is taken again, by the paper's steps
        rows = self._accept(pixels, t_s, (), None)
        self._step(self._track, self._paper, rows, self._pyramid, t_s)
        return Estimate(self._report.tobytes())


def paper_step(track: Track, paper: Paper, pixels: Pixels, binary: Scratch, t_s: float) -> None:
    fit = track.fit
    track.image.deep = pixels.shape[1] != track.image.width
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
    track.measurement_noise.persistent_share = track.measurement_noise.steady_share = 0.0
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
