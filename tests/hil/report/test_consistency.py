"""Errors beyond 3σ are emphasised only when chance does not explain them."""

import numpy as np
import pytest
from scipy.signal import lfilter

from hil.report.consistency import judged

FRAMES = np.arange(900)


def honest(rng, correlation):
    """Errors of unit variance on three axes, which last as a filter's do."""
    noise = rng.standard_normal((len(FRAMES) + 1000, 3)) * np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], noise, axis=0)[1000:]


@pytest.mark.parametrize("correlation", [0, 0.9, 0.99])
def test_honest_sigmas_are_seldom_called_excessive(correlation):
    rng = np.random.default_rng(1)
    assert sum(judged(honest(rng, correlation), FRAMES).excessive for _ in range(300)) <= 2


@pytest.mark.parametrize(("correlation", "understated"), [(0, 1.3), (0.9, 2), (0.99, 3)])
def test_understated_sigmas_are_called_excessive(correlation, understated):
    rng = np.random.default_rng(2)
    runs = [judged(understated * honest(rng, correlation), FRAMES) for _ in range(20)]
    assert all(each.excessive for each in runs)
