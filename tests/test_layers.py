"""The import contracts catch what they are there to catch. `make lint` runs them on the source."""

import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.files import CHECKOUT

UPWARD = {
    "onboard/kernels/vector.py": "from onboard.vision.spots import spot",
    "groundsim/orbits/frames.py": "def later():\n    import groundsim.scenes.world",
    "hil/formats/files/limits.py": "if TYPE_CHECKING:\n    from hil.verdict.checks import Check",
}


def test_an_upward_import_breaks_a_contract_even_if_deferred_or_for_typing(tmp_path):
    shutil.copy(CHECKOUT / "pyproject.toml", tmp_path)
    for name, code in UPWARD.items():
        package = Path(name).parts[0]
        shutil.copytree(CHECKOUT / package, tmp_path / package, ignore=lambda *_: ["__pycache__"])
        with (tmp_path / name).open("a") as file:
            print(code, file=file)
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    for package in ("onboard", "groundsim", "hil"):
        assert f"The layers of {package} BROKEN" in done.stdout
