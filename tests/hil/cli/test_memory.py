"""Running out of memory ends a command with one line, and not with a traceback."""

import mmap
import os
import subprocess
import sys

import cv2
import numpy as np
import pytest

import hil.cli

SIDE = 1 << 30  # of an image that no address space holds
FAILURES = {
    "numpy": lambda: np.empty((SIDE, SIDE), np.uint8),
    "opencv": lambda: cv2.resize(np.zeros((2, 2), np.uint8), (SIDE, SIDE)),
    "system": lambda: mmap.mmap(-1, SIDE * SIDE),
}


def run_main(monkeypatch, command):
    monkeypatch.setattr(hil.cli, "app", lambda **_: command())
    monkeypatch.setattr(hil.cli.signal, "signal", lambda *_: None)
    hil.cli.main()


@pytest.mark.parametrize("library", FAILURES)
def test_a_failed_allocation_gives_one_line_and_status_2(library, monkeypatch, capsys):
    with pytest.raises(SystemExit, match=r"^2$"):
        run_main(monkeypatch, FAILURES[library])
    [line] = capsys.readouterr().err.splitlines()
    assert "ran out of memory" in line


def test_another_error_of_opencv_is_not_blamed_on_memory(monkeypatch):
    with pytest.raises(cv2.error):
        run_main(monkeypatch, lambda: cv2.resize(np.zeros((2, 2), np.uint8), (0, 0)))


@pytest.mark.trial
def test_a_huge_camera_under_a_cap_on_address_space_gives_one_line(tmp_path):
    capped = ["sh", "-c", 'ulimit -v 2000000 && exec "$@"', "sh", sys.executable, "-m", "hil"]
    camera = ["--set=camera.width=8192", "--set=camera.height=8192"]
    done = subprocess.run(
        [*capped, "run", "tumble", "--duration-s=0.1", *camera, f"--out={tmp_path}"],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    [line] = done.stderr.splitlines()
    assert "ran out of memory" in line
