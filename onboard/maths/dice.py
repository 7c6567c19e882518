"""A pseudo-random sequence whose state is the caller's, so that every run repeats."""

import math

from onboard.compiled import inline
from onboard.record import Record


class Dice(Record):
    state: int


@inline
def uniform(dice: Dice) -> float:
    """The next number strictly between 0 and 1, by the Park–Miller generator."""
    dice.state = (dice.state + 1) * 48271 % 2147483647 - 1  # offset, so that zero is a fit seed
    return (dice.state + 1) / 2147483647


@inline
def gumbel(dice: Dice) -> float:
    """Added to log-weights, this makes the largest sum a draw in proportion to the weights."""
    return -math.log(-math.log(uniform(dice)))
