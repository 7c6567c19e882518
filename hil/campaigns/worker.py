"""One run of a campaign, reduced to its figures.

It takes one core and leaves no file. Timing is judged only for a user's flight software.
"""

import math
import tempfile
import threading
from dataclasses import dataclass, field, replace
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from hil.campaigns.plan import Case
from hil.formats.files.signature import COMMENT, SOFTWARE
from hil.formats.results.folder import SOFTWARE_LOG
from hil.loop.run import Run
from hil.sources.footage import with_tracking
from hil.sources.simulation import simulate
from hil.verdict.checks import UNMEASURED
from hil.verdict.history import History
from hil.verdict.run_log import RunLog
from onboard.interface.errors import LinkError, PeewitError

BINS_PER_DOUBLING = 8  # of range
PRINTED_BYTES = 8 << 10

_one_at_a_time = threading.Lock()  # a second thread would only fight the first for the interpreter


@dataclass(frozen=True)
class Outcome:
    """Its fields are the keys of a line of the journal."""

    run: int
    passed: bool
    error: str = ""  # that kept it from finishing
    failed: list[str] = field(default_factory=list)  # the names of checks
    strain: float = UNMEASURED  # its checks' greatest utilisation, by the journal's name for it
    nearest: str = ""  # that check
    figures: dict[str, float] = field(default_factory=dict)
    envelopes: dict[str, list[tuple[int, float]]] = field(default_factory=dict)  # each bin's RMS
    output_sha256: str = ""
    limits: dict[str, tuple[float, str]] = field(default_factory=dict)  # each with its direction
    software_under_test: str | None = None  # by its own name, if it is a user's
    printed: str = ""  # the end of that software's output


def run_case(case: Case) -> Outcome:
    if case.software != SOFTWARE:
        raise LinkError(f"a worker has {SOFTWARE}, and the campaign {case.software}")
    with _one_at_a_time:
        threads = cv2.getNumThreads()
        cv2.setNumThreads(1)
        try:
            with tempfile.TemporaryDirectory(prefix="peewit-") as scratch:
                outcome = _flown(case, Path(scratch))
                return replace(outcome, printed=_tail(Path(scratch, SOFTWARE_LOG)))
        finally:
            cv2.setNumThreads(threads)


def bin_centre(index: NDArray[np.float64], bin_s: float | None) -> NDArray[np.float64]:
    return (index + 0.5) * bin_s if bin_s else 2 ** ((index + 0.5) / BINS_PER_DOUBLING)


def _flown(case: Case, scratch: Path) -> Outcome:
    """Software that cannot even be reached ends the campaign, and does not fail every run."""
    run = None
    try:
        source = with_tracking(simulate(case.scenario(), scratch), case.tracking())
        with Run(case.link.fitted(source), case.link, output=scratch / SOFTWARE_LOG) as run:
            log = RunLog(run)
            for result in run.results():
                log.add(result)
        return _outcome(case, log)
    except PeewitError as error:
        if run and run.health.software is None:
            raise
        return Outcome(case.run, False, str(error))


def _tail(path: Path) -> str:
    printed = path.read_bytes().removeprefix(COMMENT.encode()) if path.exists() else b""
    return printed[-PRINTED_BYTES:].decode(errors="replace")


def _outcome(case: Case, log: RunLog) -> Outcome:
    is_users, history, errors = bool(case.link.software), log.history, log.error_columns()
    checks = (log.machine_checks() if is_users else []) + log.checks()
    figures = _lock_figures(history) if log.source.setup else {}
    figures |= {f"rms_{name}": _rms(values) for name, values in errors.items()}
    figures |= {check.name: math.nan if check.value is None else check.value for check in checks}
    if case.bin_s:
        bins = (history["t_s"] - history["t_s"][0]) / case.bin_s
    else:
        bins = np.log2(history.true_range_m) * BINS_PER_DOUBLING
    # Every run moves about as many bytes, so that would only hide which came nearest to failing.
    telling = (each for each in checks if each.name != "link_bytes_per_s" or not each.passed)
    nearest = max(telling, key=lambda check: check.utilisation, default=None)
    return Outcome(
        case.run,
        all(check.passed for check in checks),
        failed=[check.name for check in checks if not check.passed],
        strain=nearest.utilisation if nearest else 0.0,
        nearest=nearest.name if nearest else "nothing",
        figures={name: value for name, value in figures.items() if math.isfinite(value)},
        envelopes={name: _binned(np.floor(bins + 1e-9), each) for name, each in errors.items()},
        output_sha256=history.output_sha256,
        limits={check.name: (check.limit, check.direction) for check in checks},
        software_under_test=log.run.health.software if is_users else None,
    )


def _lock_figures(history: History) -> dict[str, float]:
    """With the longest spell of frames that were tracked, and not wrongly."""
    right = history["tracking"] & ~history.is_wrong()
    figures = {"tracked_percent": 100 * float(history.is_tracked().mean()), "lock_length_s": 0.0}
    spells = np.flatnonzero(np.diff(right, prepend=False, append=False)).reshape(-1, 2)
    if len(spells):
        first, after = spells[np.diff(spells).argmax()]
        figures["lock_length_s"] = float(history["t_s"][after - 1] - history["t_s"][first])
        figures["lock_end_range_m"] = float(history.true_range_m[after - 1])
    return figures


def _binned(bins: NDArray[np.float64], errors: NDArray[np.float64]) -> list[tuple[int, float]]:
    known = np.unique(bins[np.isfinite(errors) & np.isfinite(bins)])
    return [(int(each), float(f"{_rms(errors[bins == each]):.4g}")) for each in known]


def _rms(values: NDArray[np.float64]) -> float:
    known = values[np.isfinite(values)]
    return math.sqrt(np.mean(known**2)) if len(known) else math.nan
