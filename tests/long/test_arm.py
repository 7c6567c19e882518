"""The onboard module on ARM under qemu-user, against the native harness. It times nothing."""

import shlex
import subprocess

import pytest

import hil
from tests.support.files import CHECKOUT, NO_DEADLINE_MS, PATIENT

pytestmark = pytest.mark.arm
ARM64, ARMHF = CHECKOUT / ".arm/arm64", CHECKOUT / ".arm/armhf"
ALGEBRA = ":".join(f"{ARMHF}/root/usr/lib/arm-linux-gnueabihf/{x}" for x in ("blas", "lapack"))


def python_for(kind, folder):
    """A script, since the compiler is a second Python and the kernel cannot start one for ARM."""
    qemu, root, path = ["qemu-aarch64", "-cpu", "cortex-a53"], ARM64 / "root", [ARM64 / "wheels"]
    if kind == "cortex-a9":
        qemu = ["qemu-arm", "-cpu", kind, "-E", f"LD_LIBRARY_PATH={ALGEBRA}"]
        root, path = ARMHF / "root", [ARMHF / "root/usr/lib/python3/dist-packages"]
    if kind == "in-place":
        path += [CHECKOUT, ARM64 / "compiler"]
    else:
        hil.build(None, folder, cpu=kind, bundle=True)
        path += [folder]
    script = folder / "python"
    command = ["env", f"PYTHONHOME={root}/usr", f"PYTHONPATH={':'.join(map(str, path))}"]
    command += [f"PYTHONEXECUTABLE={script}", f"PEEWIT_CACHE={ARM64}/cache"]
    command += ["OPENBLAS_NUM_THREADS=1", *qemu, "-L", str(root), f"{root}/usr/bin/python3.11"]
    script.write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
    script.chmod(0o755)
    return script


@pytest.fixture(scope="module", params=["cortex-a53", "cortex-a9", "in-place"])
def emulated(request, tmp_path_factory):
    python = python_for(request.param, tmp_path_factory.mktemp("board"))
    command = [python, "-P", "-m", "onboard", "--link=tcp://127.0.0.1:*", "--no-realtime"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            url = process.stdout.readline().strip()
            assert url, process.stderr.read()
            assert any("ready on" in line for line in process.stderr)
            yield hil.Loop(url, deadline_ms=NO_DEADLINE_MS)
        finally:
            process.kill()


@pytest.mark.parametrize("name", ["separation", "strips"])
def test_a_scenario_passes_as_it_does_natively(name, emulated, tmp_path):
    hil.run(name, tmp_path / "native", loop=PATIENT)
    summary = hil.run(name, tmp_path / "arm", loop=emulated)
    comparison = hil.compare(tmp_path / "native", tmp_path / "arm")
    print(f"\n{name} on {summary.board.machine}: {comparison.greatest_differences}")
    assert "aarch64" in summary.board.machine or "armv7l" in summary.board.machine
    assert summary.passed, str(summary)
    assert {each.verdict for each in comparison.errors} <= {"same", "noise"}


def test_it_keeps_to_the_protocol(emulated):
    found = hil.check(loop=emulated)
    assert (found.roles, found.broken) == (["controller", "tracker"], [])
