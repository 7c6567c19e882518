"""A campaign's outcomes, added up in one pass and kept small."""

import hashlib
import heapq
import json
from array import array
from collections import Counter, defaultdict
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, TypedDict

import numpy as np
from scipy.special import betaincinv

from hil.campaigns.plan import CampaignPlan
from hil.campaigns.worker import Outcome
from hil.verdict.summary import VERSION

CONFIDENCE = 0.95
WORST_LISTED = 10


class Spread(TypedDict):
    """One figure over the runs. It has no limit if it is not a check, or the journal is old."""

    runs: int
    min: float
    p50: float
    p95: float
    max: float
    limit: float | None  # the strictest, if the campaign varies it
    loosest_limit: float | None
    direction: str | None  # "at most" or "at least"


@dataclass(frozen=True)
class WorstRun:
    run: int
    passed: bool
    reason: str
    command: str


@dataclass(frozen=True)
class Combination:
    """The runs that share their swept values."""

    values: dict[str, Any]
    runs: int
    passes: int
    medians: dict[str, float]


@dataclass(frozen=True)
class CampaignSummary:
    """The fields of a campaign's `summary.json`; `docs/campaigns.md` describes them."""

    version: int
    software: str  # that flew the runs
    name: str
    passed: bool
    error: str | None
    seed: int
    planned: int
    runs: int
    passes: int
    pass_percent: float | None
    pass_percent_lower_bound: float | None  # at 95% confidence
    pass_percent_needed: float
    failures: dict[str, int]
    figures: dict[str, Spread]
    sweep: list[Combination]
    worst: list[WorstRun]
    output_sha256: str
    date: str = ""  # on which this was written, in UTC
    software_under_test: str | None = None  # by its own name, if it is not Peewit's
    command: str | None = None  # that started it

    def as_json(self) -> str:
        return json.dumps(asdict(self), indent=2, allow_nan=False, default=str)

    def __str__(self) -> str:
        line = f"{'PASS' if self.passed else 'FAIL'} {self.name}: "
        line += f"{self.passes} of {self.runs} runs passed"
        if (bound := self.pass_percent_lower_bound) is not None:
            line += f"; the pass rate is at least {bound:.1f}%, with {CONFIDENCE:.0%} confidence"
        lines = [line, *(f"  {name}: {count} failed" for name, count in self.failures.items())]
        failed = [each for each in self.worst[:1] if not each.passed]
        return "\n".join([*lines, *(f"  the worst is run {w.run}: {w.reason}" for w in failed)])


def lower_bound_percent(passes: int, runs: int) -> float:
    """Clopper and Pearson's, one-sided."""
    return 100 * float(betaincinv(passes, runs - passes + 1, 1 - CONFIDENCE)) if passes else 0.0


class Statistics:
    """`figures` and `envelopes` are kept for each combination of swept values."""

    def __init__(self, plan: CampaignPlan) -> None:
        self.plan, self._digest = plan, hashlib.sha256()
        self._runs, self._passes, self._failures = Counter[int](), Counter[int](), Counter[str]()
        self._worst: list[tuple[bool, float, int, str]] = []
        self._limits = defaultdict[str, set[float]](set)  # only the least and the greatest
        self._directions: dict[str, str] = {}
        self._under_test: str | None = None
        self.figures = defaultdict[str, defaultdict[int, "array[float]"]](_columns)
        self.envelopes = defaultdict[str, defaultdict[tuple[int, int], "array[float]"]](_columns)

    def add(self, outcome: Outcome) -> None:
        """In the order of their numbers."""
        combination = outcome.run % self.plan.combinations
        self._digest.update(outcome.output_sha256.encode())
        self._under_test = self._under_test or outcome.software_under_test
        self._runs[combination] += 1
        self._passes[combination] += outcome.passed
        self._failures.update(["errors"] if outcome.error else outcome.failed)
        for name, value in outcome.figures.items():
            self.figures[name][combination].append(value)
        for name, (limit, direction) in outcome.limits.items():
            limits = self._limits[name] | {limit}
            self._limits[name], self._directions[name] = {min(limits), max(limits)}, direction
        for name, bins in outcome.envelopes.items():
            for index, rms in bins:
                self.envelopes[name][combination, index].append(rms)
        nearest = f"{outcome.nearest} came to {outcome.strain:.0%} of its limit"
        reason = outcome.error or ", ".join(outcome.failed) or nearest
        self._worst.append((not outcome.passed, outcome.strain, -outcome.run, reason))
        self._worst = heapq.nlargest(WORST_LISTED, self._worst)

    def summary(self, software: str, error: str | None) -> CampaignSummary:
        plan, runs, passes = self.plan, self._runs.total(), self._passes.total()
        needed = plan.settings.pass_percent
        return CampaignSummary(
            version=VERSION,
            software=software,
            name=plan.nominal.name,
            passed=runs == plan.count and not error and 100 * passes >= needed * runs,
            error=error,
            seed=plan.seed,
            planned=plan.count,
            runs=runs,
            passes=passes,
            pass_percent=100 * passes / runs if runs else None,
            pass_percent_lower_bound=lower_bound_percent(passes, runs) if runs else None,
            pass_percent_needed=needed,
            failures=dict(self._failures.most_common()),
            figures={name: self._spread(name) for name in self.figures},
            sweep=[self._combination(each) for each in sorted(self._runs) if plan.sweeps],
            worst=[
                WorstRun(-negated, not failed, reason, plan.command(-negated))
                for failed, _, negated, reason in self._worst
            ],
            output_sha256=self._digest.hexdigest(),
            date=f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
            software_under_test=self._under_test,
            command=plan.link.software,
        )

    def _spread(self, name: str) -> Spread:
        values = np.concatenate(list(self.figures[name].values()))
        least, median, high, most = np.percentile(values, [0, 50, 95, 100]).tolist()
        direction = self._directions.get(name)
        limits = sorted(self._limits[name], reverse=direction == "at least")
        return Spread(
            runs=len(values),
            min=least,
            p50=median,
            p95=high,
            max=most,
            limit=limits[0] if limits else None,
            loosest_limit=limits[-1] if limits else None,
            direction=direction,
        )

    def _combination(self, index: int) -> Combination:
        medians = {
            name: float(np.median(each[index]))
            for name, each in self.figures.items()
            if index in each
        }
        return Combination(self.plan.swept(index), self._runs[index], self._passes[index], medians)


def _columns() -> defaultdict[Any, "array[float]"]:
    return defaultdict(lambda: array("d"))
