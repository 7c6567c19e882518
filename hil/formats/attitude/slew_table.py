"""A craft's slew times: CSV with the columns angle_deg and time_s."""

from os import PathLike
from pathlib import Path

import numpy as np

from groundsim.design.strips.slew_table import SlewTable
from hil.formats.files import limits
from hil.formats.files.reading import about
from hil.formats.text.reading import read_text
from hil.formats.text.table import number, rows

COLUMNS = ("angle_deg", "time_s")


def load_slew_table(path: str | PathLike[str]) -> SlewTable:
    """Read a table, whose rows may be in any order."""
    pairs = []
    with about(path):
        for line, cells in rows(read_text(Path(path), limits.SETTINGS_MB), COLUMNS):
            with about(f"line {line}"):
                pairs.append([number(cell, "give an angle and its time") for cell in cells])
        return SlewTable(*np.reshape(sorted(pairs), (-1, 2)).T)
