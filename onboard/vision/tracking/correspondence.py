"""Whether it is settled which spot is which landmark, and how far that may have slipped.

Hints or evidence settle it, and it stays so while the target is followed closely. After a jump or a
gap it is open again, and a competitor has only the size of the move that it needs against it.
"""

import math
from typing import NamedTuple

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Record
from onboard.kernels.vector import norm, unit, vec
from onboard.vision.geometry.model import Model, centre_of
from onboard.vision.geometry.pose import Pose, turn_between
from onboard.vision.tracking.filter import ATTITUDE, Filter, deviation

TAIL = 10.0  # a move twice as long as the one that is known of is 2¹⁰ times less likely
MOST_LOG_ODDS = 30.0  # so that two spots left over cast doubt on any hint or history
HARMLESS = 0.18  # of the landmarks' spacing: no competitor is within reach of so short a move
UNSEEN_SPEED = 0.1  # ranges a second, at which a target that is not in free flight may wander
UNSEEN_SPIN = 3.0  # rad/s, likewise
BY_CHANCE = 0.33  # of a prediction's sigma: to land any nearer to it than this may be luck
LEAST_TURN = 0.3  # by which a competitor that needs no shift is turned
COUPLING = 0.15  # a jolt that shifts the target by its own size may turn it by this much


class Move(NamedTuple):
    """In radians: of the target across the sky, and about its own centre."""

    shift: float
    turn: float


class Correspondence(Record):
    settled: bool
    shift: float  # the longest move since it was; infinite if it never has been
    turn: float
    crowded: bool  # the last scan left spots over, which a better fit might explain
    followed_s: float  # when a fit last had enough landmarks to check each other
    period_s: float  # between frames, unless one was dropped
    predicted: Pose  # for the present frame
    shift_sigma: float  # of that
    turn_sigma: float


@inline
def note_prediction(correspondence: Correspondence, kalman: Filter) -> None:
    pose, covariance = kalman.motion.pose, kalman.covariance
    correspondence.predicted, correspondence.turn_sigma = pose, deviation(covariance, ATTITUDE)
    across = math.sqrt(covariance[0, 0] + covariance[1, 1])
    correspondence.shift_sigma = across / norm(vec(pose.position))


@kernel
def move_between(model: Model, start: Pose, end: Pose) -> Move:
    shift = unit(centre_of(model, end)) - unit(centre_of(model, start))
    return Move(norm(shift), turn_between(start, end))


@kernel
def follow(
    correspondence: Correspondence, model: Model, pose: Pose, unseen_s: float, in_question: bool
) -> None:
    """Open it again if it is in question, or if the landmarks may have changed places.

    `unseen_s` is for how long the target may have moved as it liked.
    """
    move = move_between(model, correspondence.predicted, pose)
    range_m = norm(centre_of(model, pose))
    shift = max(move.shift, BY_CHANCE * correspondence.shift_sigma) + UNSEEN_SPEED * unseen_s
    turn = max(move.turn, BY_CHANCE * correspondence.turn_sigma) + UNSEEN_SPIN * unseen_s
    if in_question or shift * range_m + 0.5 * turn * model.span > HARMLESS * model.spacing:
        reopen(correspondence, Move(shift, turn + COUPLING * move.shift * range_m / model.span))


@inline
def reopen(correspondence: Correspondence, move: Move) -> None:
    if correspondence.settled:
        correspondence.settled, correspondence.shift, correspondence.turn = False, 0.0, 0.0
    correspondence.shift = max(correspondence.shift, move.shift)
    correspondence.turn = max(correspondence.turn, move.turn)


@kernel
def prior_log_odds(correspondence: Correspondence, move: Move) -> float:
    """Against a competitor that is such a move away from the tracked pose."""
    shift, turn = correspondence.shift + 1e-9, correspondence.turn + 1e-9
    further = max(move.shift / shift, move.turn / turn) - 1.0
    return min(TAIL * math.log(max(further, 1.0)), MOST_LOG_ODDS)


@kernel
def least_log_odds(correspondence: Correspondence, model: Model, pose: Pose) -> float:
    """Against any competitor at all, since it must move some landmark to another's place."""
    shift = prior_log_odds(correspondence, Move(model.spacing / norm(centre_of(model, pose)), 0.0))
    return min(shift, prior_log_odds(correspondence, Move(0.0, LEAST_TURN)))
