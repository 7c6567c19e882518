"""CSV files of numbers, in which what is unknown is an empty cell."""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from hil.formats.files.guard import is_stream
from hil.formats.files.reading import about
from onboard.interface.errors import require


class RowWriter:
    """Each row reaches the file as it is written, so a run that is killed keeps them."""

    def __init__(self, path: Path, columns: Sequence[str], append: bool = False) -> None:
        """With `append`, it carries on from the last whole row of a table that is there."""
        has_header = append and _keep_whole_rows(path, columns)
        mode = "a" if append or is_stream(path) else "w"  # `>> log` must not lose what the log had
        self._file = path.open(mode, buffering=1, encoding="utf-8", newline="")
        self._writer = csv.DictWriter(self._file, columns, lineterminator="\n")
        if not has_header:
            self._writer.writeheader()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def write_row(self, row: Mapping[str, object]) -> None:
        self._writer.writerow({name: _cell(value) for name, value in row.items()})


def _keep_whole_rows(path: Path, columns: Sequence[str]) -> bool:
    """Cut off a row that was being written when the power went. False if no header is left."""
    header = f"{','.join(columns)}\n".encode()
    with about(path), path.open("a+b") as file:
        file.seek(0)
        head = file.read(len(header)).rstrip(b"\0")
        require(
            header.startswith(head), "its header is not as Peewit wrote it; has it been edited?"
        )
        file.seek(0)
        return file.truncate(sum(len(line) for line in file if line.endswith(b"\n"))) > 0


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    if isinstance(value, str) and value.startswith(tuple("=+-@")):
        return f" {value}"  # a spreadsheet would run it as a formula
    return int(value) if isinstance(value, bool) else value
