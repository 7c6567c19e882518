"""The files of a run's folder."""

from collections.abc import Sequence
from pathlib import Path

from hil.formats.files.guard import check_outputs
from hil.formats.files.reading import File
from onboard.interface.errors import require

JOURNAL = "journal.jsonl"  # which only a campaign has
EVENTS = "events.csv"  # which only a watch has
SOFTWARE_LOG = "software.log"
RESOLVED_SCENARIO = "resolved-scenario.toml"


def run_files(folder: Path) -> list[Path]:
    verdicts = "summary.json", "junit.xml", "report.html"
    records = "poses.csv", "commands.csv", "frames.csv", "run.mcap", "trace.json", SOFTWARE_LOG
    return [folder / name for name in (*verdicts, *records, RESOLVED_SCENARIO)]


def check_run_folder(folder: Path, inputs: Sequence[File | None], overlay: File | None) -> None:
    """Refuse a folder in which a run would replace anything but an earlier run."""
    require(not (folder / JOURNAL).exists(), f"{folder}: it holds a campaign; give another --out")
    require(not (folder / EVENTS).exists(), f"{folder}: it holds a watch; give another --out")
    check_outputs(inputs, [*run_files(folder), overlay])
