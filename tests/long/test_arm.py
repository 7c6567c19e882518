"""The onboard module as aarch64 under qemu-user, against the native harness. It times nothing."""

import os
import subprocess

import pytest

import hil
from tests.support.files import CHECKOUT, NO_DEADLINE_MS, PATIENT

pytestmark = pytest.mark.arm
ROOT = CHECKOUT / ".arm/root"
PYTHON = ["qemu-aarch64", "-cpu", "cortex-a72", "-L", ROOT, ROOT / "usr/bin/python3.11", "-P"]
ENVIRONMENT = os.environ | {
    "PYTHONHOME": str(ROOT / "usr"),
    "PYTHONPATH": f"{CHECKOUT}:{CHECKOUT / '.arm/wheels'}",
    "PEEWIT_CACHE": str(CHECKOUT / ".arm/cache"),
    "OPENBLAS_NUM_THREADS": "1",
}


@pytest.fixture(scope="module")
def emulated():
    command = [*PYTHON, "-m", "onboard", "--link=tcp://127.0.0.1:*", "--no-realtime"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=ENVIRONMENT, **pipes) as process:
        try:
            url = process.stdout.readline().strip()
            assert "ready on" in (said := process.stderr.readline()), said + process.stderr.read()
            yield url
        finally:
            process.kill()


@pytest.mark.parametrize("name", ["separation", "strips"])
def test_a_scenario_passes_on_aarch64(name, emulated, tmp_path):
    hil.run(name, tmp_path / "native", loop=PATIENT)
    summary = hil.run(name, tmp_path / "arm", loop=hil.Loop(emulated, deadline_ms=NO_DEADLINE_MS))
    comparison = hil.compare(tmp_path / "native", tmp_path / "arm")
    print(f"\n{name}: same bits: {comparison.same_outputs}; {comparison.greatest_differences}")
    assert "aarch64" in summary.board.machine
    assert summary.passed, str(summary)
    assert {each.verdict for each in comparison.errors} <= {"same", "noise"}
