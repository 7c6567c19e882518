import math

import pytest

from hil.verdict.checks import UNMEASURED, at_least, at_most


@pytest.mark.parametrize(
    ("check", "direction", "margin", "utilisation"),
    [
        (at_most("error_mm", 3, 4, ""), "at most", 1, 0.75),
        (at_most("error_mm", 6, 4, ""), "at most", -2, 1.5),
        (at_most("misses", 0, 0, ""), "at most", 0, 0),
        (at_most("misses", 2, 0, ""), "at most", -2, 3),
        (at_least("tracked_percent", 99, 96, ""), "at least", 3, 0.25),
        (at_least("tracked_percent", 96, 96, ""), "at least", 0, 1),
        (at_least("tracked_percent", 92, 96, ""), "at least", -4, 2),
        (at_least("tracked_percent", 100, 0, ""), "at least", 100, 0),
    ],
)
def test_a_check_is_judged_and_ranked_in_its_own_direction(check, direction, margin, utilisation):
    assert (check.direction, check.margin, check.passed) == (direction, margin, margin >= 0)
    assert check.utilisation == pytest.approx(utilisation)


@pytest.mark.parametrize("limit", [at_most, at_least])
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
def test_what_is_not_a_number_fails_in_either_direction(limit, value):
    check = limit("error_mm", value, 1, "")
    assert (check.passed, check.value, check.utilisation) == (False, None, UNMEASURED)
