"""A Python that has only what a bundle's requirements name."""

import subprocess
import sys
from importlib.metadata import distribution

from hil.toolchain.bundle import NEEDED


def bare_module(bundle):
    """The command that starts a bundle's flight program, less its options."""
    site = bundle.with_name("site")
    site.mkdir()
    for package in map(distribution, NEEDED):
        for top in {path.parts[0] for path in package.files} - {"..", "__pycache__"}:
            (site / top).symlink_to(package.locate_file(top))
    settings = f"PYTHONPATH={bundle}:{site}", "OPENBLAS_NUM_THREADS=1"
    python = ["env", *settings, sys.executable, "-S", "-P"]
    assert subprocess.run([*python, "-c", "import llvmlite"], capture_output=True).returncode
    return [*python, "-m", "onboard"]
