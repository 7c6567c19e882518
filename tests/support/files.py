"""Running Peewit and reading what it writes, as a user's own program would."""

import csv
import json
from pathlib import Path

import numpy as np

import hil

CHECKOUT = Path(__file__).parents[2]
NO_DEADLINE_MS = 60_000  # so that no test depends on how busy the machine is
PATIENT = hil.Loop(deadline_ms=NO_DEADLINE_MS)
INLINE = hil.Loop("inline", deadline_ms=NO_DEADLINE_MS)  # saves starting a process


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def columns(path, *names):
    return np.array([[float(row[name] or "nan") for name in names] for row in rows(path)])


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())
