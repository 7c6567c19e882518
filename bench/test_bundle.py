"""A bundle's start, beside that of the first release from numba's cache."""

import platform
import subprocess
import time

import numpy as np
import pytest

import hil
from bench.contenders import SEPARATION
from bench.released import released_module
from onboard.interface.messages import Configure, Ready
from onboard.link.codec import encode
from onboard.link.zeromq.ends import GroundEnd
from tests.support.bundles import bare_module
from tests.support.flight_software import answer, peak_bytes_of

SETUP = encode(Configure(SEPARATION.camera, SEPARATION.target))


def start(module):
    """The seconds until it has taken a `Configure`, with every kernel loaded, and its memory."""
    began_s, command = time.perf_counter(), [*module, "--link=tcp://127.0.0.1:*"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            with GroundEnd(process.stdout.readline().decode().strip()) as link:
                link.send(SETUP)
                assert answer(link, 600) == Ready()
                return time.perf_counter() - began_s, peak_bytes_of(process.pid)
        finally:
            process.terminate()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it runs an x86-64 bundle")
@pytest.mark.benchmark(group="start-up")
def test_a_bundle_is_ready_sooner_and_in_less_memory(benchmark, figures, tmp_path):
    hil.build(None, tmp_path / "bundle", cpu="x86-64", bundle=True)
    modules, starts = (bare_module(tmp_path / "bundle"), released_module()), []
    benchmark.pedantic(lambda: starts.append([*map(start, modules)]), rounds=7, warmup_rounds=1)
    (ready_s, peak_bytes), (released_s, released_bytes) = np.median(starts[1:], axis=0)
    figures("a bundle ready, with every kernel loaded", ready_s, "s")
    speed_up = figures(
        "  as fast as the first release from numba's cache", released_s / ready_s, "×"
    )
    figures("  its peak resident memory", peak_bytes / 1e6, "MB")
    figures("  that of the first release", released_bytes / 1e6, "MB")
    assert speed_up > 3
    assert peak_bytes < 60e6
