"""`compare`: what changed between two runs, with noise told apart from change."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation
from scipy.special import stdtrit

from hil.inputs.run_folder import RunFolder, load_run
from hil.sources import File
from onboard.link.telemetry import STAGES

BLOCKS = 10  # neighbouring frames' errors and times are alike, so a run is only so many samples
LEAST_FRAMES = 3  # in a block
CONFIDENCE = 0.99
# Ratios that two runs of the same code show, from their seeds and from the machine's moods.
ERROR_NOISE, TIMING_NOISE = 1.15, 1.5

ERRORS = ("position_error_mm", "attitude_error_deg", "pointing_error_deg")
TIMES = ("latency_us", "processing_us", *(f"{stage}_us" for stage in STAGES))

Verdict = Literal["same", "noise", "better", "worse", "too few frames"]


@dataclass(frozen=True)
class Change:
    """Of an RMS error or a median time. The ratio is the second run's over the first's."""

    name: str
    first: float
    second: float
    ratio_interval: tuple[float, float] | None  # at 99% confidence
    verdict: Verdict

    def __str__(self) -> str:
        interval = "×{:.2f} to ×{:.2f}".format(*self.ratio_interval) if self.ratio_interval else ""
        figures = f"{self.first:>10.4g} → {self.second:<10.4g}"
        return f"  {self.name:<20}{figures} {interval:<18} {self.verdict}"


@dataclass(frozen=True)
class Comparison:
    """It has passed unless the second run is worse by more than noise, or fails a new check."""

    passed: bool
    same_outputs: bool
    first_difference: int | None  # the frame or cycle, as far as the CSV files show
    greatest_differences: dict[str, float]
    newly_failed: list[str]
    newly_passed: list[str]
    errors: list[Change]
    timing: list[Change]
    cautions: list[str]

    def as_json(self) -> str:
        return json.dumps(asdict(self), indent=2, allow_nan=False)

    def __str__(self) -> str:
        outputs = "the same, bit for bit" if self.same_outputs else "they differ"
        if not self.same_outputs and self.first_difference is not None:
            outputs += f", first at frame {self.first_difference}"
        lines = ["PASS: nothing is worse" if self.passed else "FAIL: the second run is worse"]
        lines += [*(f"Caution: {each}" for each in self.cautions), f"Outputs: {outputs}"]
        lines += [f"  {k:<20}{v:>10.4g} at most" for k, v in self.greatest_differences.items() if v]
        lines += [f"Now fails: {name}" for name in self.newly_failed]
        lines += [f"Now passes: {name}" for name in self.newly_passed]
        for title, changes in (("Errors, RMS:", self.errors), ("Timing, median:", self.timing)):
            lines += [title, *map(str, changes)] if changes else []
        return "\n".join(lines)


def compare(first: File, second: File) -> Comparison:
    """Compare the folders of two runs, frame by frame where both have the frame."""
    one, other = load_run(Path(first)), load_run(Path(second))
    _, rows, other_rows = np.intersect1d(
        one.frames["frame"], other.frames["frame"], return_indices=True
    )

    def changes(names: tuple[str, ...], noise: float) -> list[Change]:
        found = (_change(n, one.frames[n][rows], other.frames[n][other_rows], noise) for n in names)
        return [each for each in found if each]

    errors, timing = changes(ERRORS, ERROR_NOISE), changes(TIMES, TIMING_NOISE)
    failed = [
        name for name, held in other.checks.items() if not held and one.checks.get(name, True)
    ]
    passed = [
        name for name, held in other.checks.items() if held and not one.checks.get(name, True)
    ]
    return Comparison(
        not failed and all(each.verdict != "worse" for each in errors + timing),
        one.output_sha256 == other.output_sha256,
        *_differences(one, other),
        failed,
        passed,
        errors,
        timing,
        [
            f"{key} is {value} in the first, and {other.circumstances[key]} in the second"
            for key, value in one.circumstances.items()
            if value != other.circumstances[key]
        ],
    )


def _change(
    name: str, one: NDArray[np.float64], other: NDArray[np.float64], noise: float
) -> Change | None:
    known = (one > 0) & (other > 0)
    if not known.any():
        return None
    pair = np.array([one[known], other[known]])

    def size(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.median(values, axis=1) if name in TIMES else np.sqrt(np.mean(values**2, axis=1))

    first, second = size(pair).tolist()
    if np.array_equal(*pair):
        return Change(name, first, second, None, "same")
    if known.sum() < BLOCKS * LEAST_FRAMES:
        return Change(name, first, second, None, "too few frames")
    logs = np.diff(np.log([size(block) for block in np.array_split(pair, BLOCKS, axis=1)])).ravel()
    reach = stdtrit(BLOCKS - 1, (1 + CONFIDENCE) / 2) * logs.std(ddof=1) / math.sqrt(BLOCKS)
    low, high = math.exp(logs.mean() - reach), math.exp(logs.mean() + reach)
    verdict: Verdict = "worse" if low > noise else "better" if high < 1 / noise else "noise"
    return Change(name, first, second, (low, high), verdict)


def _differences(one: RunFolder, other: RunFolder) -> tuple[int | None, dict[str, float]]:
    numbers, greatest = [], {}
    for ours, theirs in ((one.poses, other.poses), (one.commands, other.commands)):
        if not (ours and theirs):
            continue
        key = next(iter(ours))
        shared, rows, other_rows = np.intersect1d(ours[key], theirs[key], return_indices=True)
        columns = [name for name in ours if name in theirs]
        a, b = (
            np.column_stack([t[n][r] for n in columns])
            for t, r in ((ours, rows), (theirs, other_rows))
        )
        unlike = ((a != b) & ~(np.isnan(a) & np.isnan(b))).any(axis=1)
        numbers += [*shared[unlike][:1].tolist(), *np.setxor1d(ours[key], theirs[key])[:1].tolist()]
        greatest |= _greatest(columns, a, b, "pose" if ours is one.poses else "carrier")
    return int(min(numbers)) if numbers else None, greatest


def _greatest(
    columns: list[str], a: NDArray[np.float64], b: NDArray[np.float64], whose: str
) -> dict[str, float]:
    def both(*names: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        places = [columns.index(name) for name in names]
        known = np.isfinite(a[:, places] + b[:, places]).all(axis=1)
        return a[known][:, places], b[known][:, places]

    if not len((turns := both("qw", "qx", "qy", "qz"))[0]):
        return {}
    ours, theirs = (Rotation.from_quat(each, scalar_first=True) for each in turns)
    angles = np.where((turns[0] == turns[1]).all(axis=1), 0.0, (ours * theirs.inv()).magnitude())
    greatest = {f"{whose}_attitude_deg": math.degrees(angles.max())}
    if whose == "pose":
        shifts = np.linalg.norm(np.subtract(*both("x_m", "y_m", "z_m")), axis=1)
        return greatest | {"pose_position_mm": 1e3 * float(shifts.max(initial=0.0))}
    torques = np.subtract(*both("torque1_n_m", "torque2_n_m", "torque3_n_m"))
    return greatest | {"torque_n_m": float(np.abs(torques).max(initial=0.0))}
