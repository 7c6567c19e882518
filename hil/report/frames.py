"""`frames.csv`: what the bench measured of each frame or cycle."""

from pathlib import Path

import numpy as np

from hil.formats.results.rows import RowWriter
from hil.verdict.lateness import late_frames
from hil.verdict.run_log import RunLog
from onboard.interface.telemetry import STAGES


def write_frames(path: Path, log: RunLog) -> None:
    history = log.history
    times_s = {"latency": history.latency_s}
    times_s |= {part: history[f"{part}_s"] for part in ("link", "queue", "processing", "cpu")}
    stages_s = history["stages_s"].T
    times_s |= zip(STAGES, np.where(stages_s.any(axis=0), stages_s, np.nan), strict=True)
    columns = {
        name: history[name] for name in ("frame", "t_s", "tracking", "excused", "link_bytes")
    }
    columns |= {f"{name}_us": (each * 1e6).round(1) for name, each in times_s.items()}
    if log.run.link.cpu:  # where nothing is timed
        columns = {name: each for name, each in columns.items() if not name.endswith("_us")}
        counts = zip(STAGES, history["instructions"].T, strict=True)
        columns |= {f"{stage}_instructions": each for stage, each in counts if each.any()}
    columns |= {"true_range_m": history.true_range_m} | log.error_columns()
    late = {each.frame: each for each in late_frames(history, log.deadline_s)}
    with RowWriter(path, [*columns, "late_in", "late_because"]) as table:
        for cells in zip(*columns.values(), strict=True):
            row = {name: cell.item() for name, cell in zip(columns, cells, strict=True)}
            why = late.get(row["frame"])
            table.write_row(row | {"late_in": why.stage, "late_because": why.cause} if why else row)
