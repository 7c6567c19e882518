"""The search for the highest frame rate."""

import pytest

from hil.runs.headroom import highest


@pytest.mark.parametrize("limit_hz", [0.1, 7.0, 30.0, 2345.0])
def test_the_search_for_headroom_ends_within_a_tenth_under_the_limit(limit_hz):
    found = highest(lambda rate_hz: rate_hz <= limit_hz, 30.0)
    assert limit_hz / 1.1 <= found <= limit_hz if limit_hz > 1 else found == 0
