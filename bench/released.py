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
    settings = f"PYTHONPATH={folder}", "OPENBLAS_NUM_THREADS=1"
    return ["env", *settings, sys.executable, "-P", "-m", "onboard"]
