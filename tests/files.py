"""Reading what Peewit writes, as a user's own program would."""

import csv
import json

import numpy as np

NO_DEADLINE_MS = 60_000  # so that no test depends on how busy the machine is


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def columns(path, *names):
    return np.array([[float(row[name] or "nan") for name in names] for row in rows(path)])


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())
