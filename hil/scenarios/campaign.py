"""A scenario's `[campaign]` table: what varies from run to run."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from hil.formats.files.reading import about
from hil.scenarios.changes import parse_value, split_setting
from onboard.interface.errors import InputError, require
from onboard.interface.schema import build

MAX_RUNS = 1_000_000
METHOD = "method"  # the one key that is an option of the tracker's, and not of the scenario

Amount = float | tuple[float, ...]  # one for every component of a vector, or one for each


@dataclass(frozen=True)
class Variation:
    key: str
    normal: Amount | None = None  # the standard deviation about the scenario's own value
    uniform: tuple[Amount, Amount] | None = None  # from and to
    values: tuple[Any, ...] | None = None  # a sweep

    def __post_init__(self) -> None:
        given = sum(each is not None for each in (self.normal, self.uniform, self.values))
        require(given == 1, "give one of normal, uniform and values")
        require(self.values != (), "a sweep needs at least one value")
        require(self.key != "seed", "each run has a seed of its own already")
        require(self.key != METHOD or self.values, "the method can only be swept")


@dataclass(frozen=True)
class CampaignSettings:
    runs: int = 100  # of each combination of swept values
    pass_percent: float = 100.0  # of the runs, for the campaign to pass
    against: Literal["time", "range"] = "time"  # for the error envelopes
    vary: tuple[Variation, ...] = ()

    def __post_init__(self) -> None:
        require(1 <= self.runs <= MAX_RUNS, f"runs must be from 1 to {MAX_RUNS:,}")
        require(0 <= self.pass_percent <= 100, "pass_percent must be from 0 to 100")
        keys = [each.key for each in self.vary]
        require(len(set(keys)) == len(keys), "a key is varied twice")


def parse_variation(setting: str) -> Variation:
    """KEY=normal(SIGMA), KEY=uniform(FROM,TO) or KEY=A,B,C."""
    key, text = split_setting(setting)
    with about(f"--vary {key}"):
        call = re.fullmatch(r"(?i)(\w+)\s*\((.*)\)", text)
        kind, listed = (call[1].lower(), call[2]) if call else ("values", text)
        try:
            values = parse_value(f"[{listed}]")
        except InputError:  # bare words
            values = [parse_value(each.strip()) for each in listed.split(",")]
        single = kind == "normal" and len(values) == 1
        return build(Variation, {"key": key, kind: values[0] if single else values})
