"""The cache of the simulator's compiled loops."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import groundsim


@pytest.mark.trial
def test_kernels_are_cached_outside_the_package_and_never_stale(tmp_path):
    package = shutil.copytree(Path(groundsim.__file__).parent, tmp_path / "site/groundsim")
    code = "from groundsim.design.qso.hill import *; print(path(Start(0, 4, 0, 7), 0, 1)[-1, 0])"

    def answer(cache):
        settings = os.environ | {"PEEWIT_CACHE": str(cache)}
        settings["PYTHONPATH"] = str(Path(groundsim.__file__).parent.parent)
        command = [sys.executable, "-c", code]
        return float(subprocess.check_output(command, cwd=package.parent, env=settings))

    (tmp_path / "file").touch()
    first = answer(tmp_path / "cache")
    assert answer(tmp_path / "file/unusable") == first
    assert list((tmp_path / "cache").rglob("*.code"))
    assert not list(package.rglob("*.code"))
    integrator = package / "numerics/integrator.py"  # not the file of the entry
    integrator.write_text(integrator.read_text().replace("+ h * mean", "+ 0 * mean"))
    assert first != 0 == answer(tmp_path / "cache")
