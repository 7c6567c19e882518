import json
import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("state", "frames"),
    [
        ("tracking", 10_000),
        pytest.param("tips", 10_000, marks=pytest.mark.trial),
        pytest.param("searching", 100, marks=pytest.mark.trial),
        ("running", 1400),
    ],
)
def test_steps_allocate_nothing_and_never_wake_the_collector(state, frames):
    # numba's counters must be switched on before it starts, hence a process of its own.
    command = [sys.executable, "-m", "tests.support.allocation", state, str(frames)]
    output = subprocess.check_output(command, env=os.environ | {"NUMBA_NRT_STATS": "1"})
    status, counted_before, allocated, heap_growth, collections = json.loads(output)
    assert status == ("tracking" if state == "tips" else state)
    assert counted_before > 0
    assert (allocated, collections) == (0, 0)
    assert heap_growth <= 0
