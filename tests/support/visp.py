"""ViSP's sequences for tracking from a model (Inria), and its own edge tracker as a peer."""

import re
import shutil
import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import pytest
from mapbox_earcut import triangulate_float64
from scipy.spatial.transform import Rotation

from onboard import Camera
from onboard.interface.cache import cache_folder
from tests.support.markerless import of_triangles

IMAGES = Path("/usr/share/visp-images-data/ViSP-images")
RATE_HZ = 25
# Its moving-edge settings: the reach of a search, the step between samples, and the threshold.
SETTINGS = [(r, s, t) for r in (4, 8, 12, 20) for s in (3, 5, 8) for t in (1e3, 5e3, 1e4)]


class Sequence(NamedTuple):
    camera: Camera
    settings: Path
    model: Path
    pictures: list[Path]
    poses: np.ndarray  # a position and a rotation vector: the truth, or else only the first

    @property
    def surface(self):
        return of_triangles(list(_triangles(self.model)))

    def frames(self, poses):
        turns = Rotation.from_rotvec(poses[:, 3:6]).as_quat(scalar_first=True)
        pictures = [cv2.imread(str(each), cv2.IMREAD_GRAYSCALE) for each in self.pictures]
        return list(zip(pictures, poses[:, :3], turns, strict=False))


def castle():
    folder = IMAGES / "mbt-depth/Castle-simu"
    matrices = np.array([np.loadtxt(each) for each in sorted(folder.glob("CameraPose/*.txt"))])
    poses = np.c_[matrices[:, :3, 3], Rotation.from_matrix(matrices[:, :3, :3]).as_rotvec()]
    files = folder / "Config/chateau.xml", folder / "Models/chateau.cao"
    pictures = sorted(folder.glob("Images/*.pgm"))
    return Sequence(Camera(700, 700, 319.5, 239.5, 640, 480), *files, pictures, poses)


def cube():
    folder, camera = IMAGES / "mbt", Camera(547.74, 542.07, 338.70, 234.51, 640, 480)
    pictures, first = sorted(folder.glob("cube/*.pgm")), np.loadtxt(folder / "cube.0.pos")
    return Sequence(camera, folder / "cube.xml", folder / "cube.cao", pictures, first[None])


def real_castle():
    folder, camera = IMAGES / "mbt-depth/castel", Camera(615.17, 615.17, 312.19, 243.44, 640, 480)
    files, first = (folder / "chateau.xml", folder / "chateau.cao"), folder / "chateau.0.pos"
    return Sequence(camera, *files, sorted(folder.glob("castel/*.pgm")), np.loadtxt(first)[None])


def _triangles(path):
    """A .cao file has its points, two tables of lines, and then its faces."""
    text = re.sub(r"#.*|name=\S+|V1", "", path.read_text())
    for name in re.findall(r'load\("(.*)"\)', text):
        yield from _triangles(path.parent / name)
    numbers = [float(each) for each in re.sub(r"load.*", "", text).split()]
    count = int(numbers[0])
    points, rest = np.reshape(numbers[1 : 1 + 3 * count], (-1, 3)), numbers[3 + 3 * count :]
    indices = iter(map(int, rest))
    for _ in range(next(indices)):
        corners = points[[next(indices) for _ in range(next(indices))]]
        flat = corners @ np.linalg.svd(corners - corners.mean(axis=0))[2][:2].T
        yield from corners[triangulate_float64(flat, np.uint32([len(flat)])).reshape(-1, 3)]


def run_visp(sequence, setting=()):
    """A row for each frame that it gets through: its pose, and the seconds that it took."""
    camera = sequence.camera
    numbers = camera.fx, camera.fy, camera.cx, camera.cy, *sequence.poses[0], *(setting or (0,) * 3)
    command = [
        _program(),
        sequence.settings,
        sequence.model,
        *map(str, numbers),
        *sequence.pictures,
    ]
    printed = subprocess.run(command, capture_output=True, text=True).stdout
    return np.array([line.split()[1:] for line in re.findall(r"(?m)^pose .*", printed)], float)


@cache
def _program():
    if not (shutil.which("c++") and any(Path("/usr/include").glob("*/visp3/mbt"))):
        pytest.skip("it needs Debian's g++, libvisp-mbt-dev and libvisp-io-dev")
    program, source = cache_folder() / "visp-tracker", Path(__file__).with_name("visp_tracker.cpp")
    flags = "-O2", "-I/usr/include/opencv4", "-I/usr/include/eigen3"
    libraries = (f"-lvisp_{each}" for each in ("mbt", "me", "io", "core"))
    subprocess.run(["c++", *flags, source, "-o", program, *libraries], check=True)
    return program
