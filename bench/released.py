"""The first release's flight program, taken from this repository's history."""

import io
import subprocess
import sys
import tarfile

import pytest

from onboard.interface.cache import cache_folder
from tests.support.files import CHECKOUT

COMMIT = "adef462"


def released_module():
    """The command that starts it, less its options."""
    folder = cache_folder() / f"release-{COMMIT}"
    if not folder.exists():
        done = subprocess.run(
            ["git", "-C", CHECKOUT, "archive", COMMIT, "onboard"], capture_output=True
        )
        if done.returncode:
            pytest.skip(f"this checkout's history does not have {COMMIT}")
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
            archive.extractall(folder, filter="data")
    return module_in(folder)


def module_in(folder, *more, python=sys.executable):
    """The command for the `onboard` in a folder, whichever is installed."""
    path = ":".join(map(str, (folder, *more)))
    return ["env", f"PYTHONPATH={path}", "OPENBLAS_NUM_THREADS=1", python, "-P", "-m", "onboard"]
