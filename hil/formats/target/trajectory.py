"""A target's path, from a table of poses such as `poses.csv`."""

import math
from pathlib import Path

import numpy as np

from groundsim.scenes.paths import FURTHEST_M, Poses
from hil.formats.files.reading import about
from hil.formats.text.reading import read_text
from hil.formats.text.table import find_table, number, rows
from hil.formats.text.units import metres_in
from onboard.interface.errors import require

COLUMNS = ("t_s", "x_m", "y_m", "z_m", "qw", "qx", "qy", "qz")
MAX_POSES = 1_000_000
CLOSEST_S = 1e-6


def load_poses(path: Path) -> Poses:
    """A row with no pose, as where a tracker was searching, is left out."""
    found: list[list[float]] = []
    with about(path):
        text = read_text(path)
        titles = find_table(text, lambda titles: len({*titles} & {*COLUMNS})).titles
        unit = next((each for each in ("m", "cm", "mm", "in", "ft") if f"x_{each}" in titles), "m")
        columns = [key.replace("_m", f"_{unit}") for key in COLUMNS]
        for line, cells in rows(text, columns):
            if all(cell.lower() in ("", "nan") for cell in cells[1:]):
                continue
            with about(f"line {line}"):
                row = [
                    number(cell, f"check {key}") for key, cell in zip(columns, cells, strict=True)
                ]
                row[1:4] = [metres_in(unit) * each for each in row[1:4]]
                require(not found or row[0] >= found[-1][0] + CLOSEST_S, "t_s must increase")
                distance_m = math.hypot(*row[1:4])
                require(
                    0 < distance_m < FURTHEST_M, "the position must be within 100 km, and not 0"
                )
                require(abs(math.hypot(*row[4:]) - 1) < 0.01, "the quaternion must have length 1")
            require(len(found) < MAX_POSES, f"it is over the limit of {MAX_POSES:,} poses")
            found.append(row)
        require(len(found) >= 2, "a trajectory needs at least two poses")
    table = np.array(found)
    return Poses(table[:, 0] - table[0, 0], table[:, 1:4], table[:, 4:])
