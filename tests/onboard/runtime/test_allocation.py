import json
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("state", "frames"),
    [
        ("tracking", 10_000),
        pytest.param("tips", 10_000, marks=pytest.mark.trial),
        pytest.param("edges", 2_000, marks=pytest.mark.trial),
        pytest.param("searching", 100, marks=pytest.mark.trial),
        ("running", 1400),
    ],
)
def test_steps_allocate_nothing_and_never_wake_the_collector(state, frames):
    """The kernels cannot allocate at all: `tests/hil/toolchain` checks what they link to."""
    command = [sys.executable, "-m", "tests.support.allocation", state, str(frames)]
    status, heap_growth, collections = json.loads(subprocess.check_output(command))
    assert status == ("tracking" if state in ("tips", "edges") else state)
    assert collections == 0
    assert heap_growth <= 0
