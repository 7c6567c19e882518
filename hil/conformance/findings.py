"""What `check` found."""

import json
import re
from dataclasses import asdict, dataclass

from hil.console import printable

MOST_LISTED = 50  # of each kind of finding


@dataclass(frozen=True)
class Conformance:
    """It has passed if nothing is broken. Advice is about results, or about injected faults."""

    passed: bool
    software: str | None  # by its own name
    roles: list[str]  # of "controller" and "tracker"
    broken: list[str]
    advice: list[str]

    def as_json(self) -> str:
        return json.dumps(asdict(self), indent=2)

    def __str__(self) -> str:
        count, role = len(self.broken), " and a ".join(self.roles)
        outcome = f"breaks the protocol in {count} way{'s' * (count > 1)}"
        outcome = f"keeps to the protocol as a {role}" if self.passed else outcome
        return "\n".join(
            [
                f"{'PASS' if self.passed else 'FAIL'} {self.software or 'the software'} {outcome}",
                *(f"  Broken: {each}" for each in self.broken),
                *(f"  Advice: {each}" for each in self.advice),
            ]
        )


class Findings:
    """Of those that differ only in their figures, the first is kept."""

    def __init__(self) -> None:
        self._by_wording: dict[str, str] = {}

    def add(self, finding: str) -> None:
        if len(self._by_wording) < MOST_LISTED:
            wording = re.sub(r", not .*|begins .*|-?\b\d[\d.e+-]*", "", finding)
            self._by_wording.setdefault(wording, printable(finding, 400))

    def listed(self) -> list[str]:
        return list(self._by_wording.values())
