"""A pseudo-random sequence whose state is the caller's, so that every run repeats."""

import math

from onboard.kernels.compiled import inline
from onboard.kernels.record import Record


class RandomGenerator(Record):
    state: int


@inline
def uniform(rng: RandomGenerator) -> float:
    """The next number strictly between 0 and 1, by the Park–Miller generator."""
    rng.state = (rng.state + 1) * 48271 % 2147483647 - 1  # offset, so that zero is a fit seed
    return (rng.state + 1) / 2147483647


@inline
def gumbel(rng: RandomGenerator) -> float:
    """Added to log-weights, this makes the largest sum a draw in proportion to the weights."""
    return -math.log(-math.log(uniform(rng)))
