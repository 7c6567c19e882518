"""The Python module from a bundle, with no compiler to be had."""

import platform
import shlex
import subprocess

import pytest

import hil
from tests.support.bundles import bare_module
from tests.support.files import NO_DEADLINE_MS, PATIENT

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="it runs an x86-64 bundle")


@pytest.fixture
def module(tmp_path):
    hil.build(None, tmp_path / "bundle", cpu="x86-64", bundle=True)
    return bare_module(tmp_path / "bundle")


@pytest.mark.parametrize(
    ("name", "link", "method"),
    [
        ("inspect", "zmq", "default"),
        pytest.param("separation", "serial", "default", marks=pytest.mark.trial),
        pytest.param("chibis-m", "zmq", "paper", marks=pytest.mark.trial),
    ],
)
def test_a_bundle_answers_as_the_module_that_compiles_does(name, link, method, module, tmp_path):
    address = "serial://{link}" if link == "serial" else "{link}"
    software = shlex.join([*module, f"--link={address}", "--no-realtime"])
    loops = {
        "own": hil.Loop(link, deadline_ms=PATIENT.deadline_ms),
        "bundled": hil.Loop(link, software=software, deadline_ms=NO_DEADLINE_MS),
    }
    keys = {"duration_s": 1, "tracking": hil.Tracking(method)}
    own, bundled = (hil.run(name, tmp_path / k, loop=loop, **keys) for k, loop in loops.items())
    assert bundled.tracked == own.tracked > 0
    assert (
        max(hil.compare(tmp_path / "own", tmp_path / "bundled").greatest_differences.values())
        < 1e-9
    )
    assert bundled.memory_mb < 60


@pytest.mark.parametrize(
    ("file", "content", "reason"),
    [
        ("vision/spots/spot.py", b"\n", "not what it was built from"),
        ("kernels/bundled.so", b"", "damaged, or for another processor"),
        ("kernels/bundled.so", None, "there is no compiler"),
    ],
)
def test_a_bundle_that_was_changed_says_so_in_a_line(file, content, reason, module, tmp_path):
    path = tmp_path / "bundle/onboard" / file
    kept = path.read_bytes()
    path.unlink()
    if content is not None:
        path.write_bytes(content and kept + content)
    done = subprocess.run([*module, "--link=tcp://127.0.0.1:*"], capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert reason in done.stderr
