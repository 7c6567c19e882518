"""`compare`: what changed between two runs, with noise told apart from change."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from hil.comparison.noise import ERRORS, TIMES, Change, change_in
from hil.comparison.outputs import first_difference, greatest_differences, paired
from hil.formats.files.reading import File
from hil.formats.results.load import load_run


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
    frames = paired(one.frames, other.frames)
    same_seed = one.circumstances["seed"] == other.circumstances["seed"]
    errors, timing = (
        [
            found
            for name in names
            if name in frames and (found := change_in(name, frames[name], same_seed))
        ]
        for names in (ERRORS, TIMES)
    )
    turned = {
        name: held for name, held in other.checks.items() if held != one.checks.get(name, True)
    }
    return Comparison(
        passed=all(turned.values()) and all(each.verdict != "worse" for each in errors + timing),
        same_outputs=one.output_sha256 == other.output_sha256,
        first_difference=first_difference(one, other),
        greatest_differences=greatest_differences(one, other),
        newly_failed=[name for name, held in turned.items() if not held],
        newly_passed=[name for name, held in turned.items() if held],
        errors=errors,
        timing=timing,
        cautions=[
            f"{key} is {value} in the first, and {other.circumstances[key]} in the second"
            for key, value in one.circumstances.items()
            if value != other.circumstances[key]
        ],
    )
