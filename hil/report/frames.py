"""`frames.csv`: what the bench measured of each frame or cycle."""

from pathlib import Path

from hil.outputs.rows import RowWriter
from hil.verdict.findings import Findings
from hil.verdict.lateness import late_frames
from onboard.link.telemetry import STAGES


def write_frames(path: Path, findings: Findings) -> None:
    history = findings.history
    times_s = {"latency": history.latency_s}
    times_s |= {part: history[f"{part}_s"] for part in ("link", "queue", "processing", "cpu")}
    times_s |= zip(STAGES, history["stages_s"].T, strict=True)
    columns = {
        name: history[name] for name in ("frame", "t_s", "tracking", "excused", "link_bytes")
    }
    columns |= {f"{name}_us": (each * 1e6).round(1) for name, each in times_s.items()}
    columns |= {"true_range_m": history.true_range_m} | findings.error_columns()
    late = {each.frame: each for each in late_frames(history, findings.deadline_s)}
    with RowWriter(path, [*columns, "late_in", "late_because"]) as table:
        for cells in zip(*columns.values(), strict=True):
            row = {name: cell.item() for name, cell in zip(columns, cells, strict=True)}
            why = late.get(row["frame"])
            table.write_row(row | {"late_in": why.stage, "late_because": why.cause} if why else row)
