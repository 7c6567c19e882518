"""Reading back the folder that a run wrote."""

import csv
import json
import zlib
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hil.formats.files.reading import about
from hil.formats.files.signature import is_signed
from hil.formats.text.reading import read_text
from onboard.interface.errors import InputError, require

VERSION = 1
_WORDS = {"status", "state", "late_in", "late_because"}

Columns = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class RunFolder:
    output_sha256: str
    checks: dict[str, bool]
    circumstances: dict[str, object]  # that make two runs unlike, whatever the code
    frames: Columns
    poses: Columns
    commands: Columns  # none, in open loop


def load_run(folder: Path) -> RunFolder:
    path = folder / "summary.json"
    require(path.is_file(), f"{folder}: it is not a run's folder, having no summary.json")
    with about(path):
        try:
            summary = json.loads(read_text(path))
            found = summary["version"]
            require(found == VERSION, f"it is in version {found!r}; this Peewit reads {VERSION}")
            require("planned" not in summary, "it is a campaign's, and not a run's")
            require("watched_s" not in summary, "it is a watch's, and not a run's")
            checks = {str(each["name"]): bool(each["passed"]) for each in summary["checks"]}
            circumstances = {
                key: summary[key] for key in ("name", "seed", "frames", "clock", "slowdown")
            }
            circumstances["machine"] = (summary["board"] or {}).get("machine")
            digest = summary["output_sha256"]
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError("it is damaged, or is not Peewit's") from None
    frames, poses, commands = (folder / f"{name}.csv" for name in ("frames", "poses", "commands"))
    tables = _columns(frames), _columns(poses), _columns(commands) if commands.exists() else {}
    return RunFolder(digest, checks, circumstances, *tables)


def _columns(path: Path) -> Columns:
    with about(path):
        require(is_signed(path), "its header is not as Peewit wrote it; has it been edited?")
    return read_columns(path)


def code_of(word: str) -> int:
    return zlib.crc32(word.encode())


def read_columns(path: Path) -> Columns:
    """Every cell as a number: NaN for an empty one, and for a word its code."""
    with about(path), path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(file)
        try:
            names = next(reader, [])
            columns = {name: array("d") for name in names}
            for row in filter(any, reader):
                for name, cell in zip(names, row, strict=True):
                    columns[name].append(code_of(cell) if name in _WORDS else float(cell or "nan"))
        except (ValueError, csv.Error):
            raise InputError(f"line {reader.line_num} is not as Peewit wrote it") from None
    return {name: np.array(values) for name, values in columns.items()}
