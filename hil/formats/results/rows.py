"""CSV files of numbers, in which what is unknown is an empty cell."""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from hil.formats.files.guard import is_stream


class RowWriter:
    """Each row reaches the file as it is written, so a run that is killed keeps them."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        mode = "a" if is_stream(path) else "w"  # `>> log` must not lose what the log had
        self._file = path.open(mode, buffering=1, encoding="utf-8", newline="")
        self._writer = csv.DictWriter(self._file, columns, lineterminator="\n")
        self._writer.writeheader()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def write_row(self, row: Mapping[str, object]) -> None:
        self._writer.writerow({name: _cell(value) for name, value in row.items()})


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    if isinstance(value, str) and value.startswith(tuple("=+-@")):
        return f" {value}"  # a spreadsheet would run it as a formula
    return int(value) if isinstance(value, bool) else value
