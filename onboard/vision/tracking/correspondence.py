"""Whether it is settled which spot is which landmark, and how far that may have slipped.

Hints or evidence settle it, and it stays so while the target is followed closely. After a jump or a
gap it is open again, and a competitor has only the length of the move against it.
"""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Record
from onboard.vision.geometry.model import Model
from onboard.vision.tracking.filter import UNKNOWN_SPIN

TAIL = 10.0  # a move twice as long as the one that is known of is 2¹⁰ times less likely
MOST_LOG_ODDS = 30.0  # so that two more spots overrule any hint or history
HARMLESS = 0.1  # of the landmarks' spacing: no competitor is within reach of so short a move
UNSEEN_SPEED = 0.1  # ranges a second, at which a target that is not in free flight may wander


class Correspondence(Record):
    settled: bool
    slip_px: float  # the longest move since it was; infinite if it never has been
    crowded: bool  # the last scan left spots over, which a better fit might explain
    followed_s: float  # when a fit last had enough landmarks to check each other
    period_s: float  # between frames, unless one was dropped


@inline
def reopen(correspondence: Correspondence, slip_px: float) -> None:
    before = 0.0 if correspondence.settled else correspondence.slip_px
    correspondence.settled, correspondence.slip_px = False, max(before, slip_px)


@inline
def is_harmless(slip_px: float, model: Model, pixels_per_metre: float) -> bool:
    return slip_px < HARMLESS * model.spacing * pixels_per_metre


@inline
def unseen_move_px(correspondence: Correspondence, t_s: float, span_px: float, fx: float) -> float:
    """How far a target that moves as it likes may have gone, in the frames that were missed."""
    gap_s = max(t_s - correspondence.followed_s - correspondence.period_s, 0.0)
    return gap_s * (UNKNOWN_SPIN * 0.5 * span_px + UNSEEN_SPEED * fx)


@kernel
def prior_log_odds(correspondence: Correspondence, distance_px: float) -> float:
    """Against a competitor that has some landmark this far from where the track has it."""
    further = distance_px / (correspondence.slip_px + 1e-9) - 1.0
    return min(TAIL * math.log(max(further, 1.0)), MOST_LOG_ODDS)
