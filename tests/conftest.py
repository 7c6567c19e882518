import os
from functools import partial
from pathlib import Path

import pytest
from hypothesis import settings

import hil
from tests.support.command import run_peewit

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")

MIRE = Path("/usr/share/visp-images-data/ViSP-images/mire-2")


@pytest.fixture(scope="session")
def data():
    """The folder of other people's files, which are not in the repository."""
    if "PEEWIT_DATA" not in os.environ:
        pytest.skip("PEEWIT_DATA is not set to a folder of outside data")
    return Path(os.environ["PEEWIT_DATA"])


@pytest.fixture(scope="session")
def visp():
    if not MIRE.exists() and "PEEWIT_DATA" not in os.environ:
        pytest.skip("Debian's visp-images-data is not installed")
    return MIRE.parent


@pytest.fixture(scope="session")
def clip(tmp_path_factory):
    """One second of `separation`, as files."""
    return hil.render("separation", tmp_path_factory.mktemp("clip"), duration_s=1)


@pytest.fixture
def peewit(tmp_path):
    """Runs the command in the test's own folder."""
    return partial(run_peewit, tmp_path)
