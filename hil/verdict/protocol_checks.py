"""Answers that broke the protocol."""

from hil.console import printable
from hil.loop.result import StepResult
from hil.verdict.checks import Check, at_most

INVALID_ANSWERS = "invalid_answers"
PROBLEMS_NAMED = 3


class InvalidAnswers:
    def __init__(self) -> None:
        self._count, self._first = 0, ""

    def add(self, result: StepResult) -> None:
        if result.problems and not self._count:
            place = f"{'frame' if result.step.frame else 'cycle'} {result.step.number}"
            named = [*dict.fromkeys(result.problems)][:PROBLEMS_NAMED]
            self._first = f"first at {place}: {'; '.join(map(printable, named))}"
        self._count += bool(result.problems)

    def checks(self) -> list[Check]:
        """There is none unless it fails."""
        detail = f"{self._first}; `peewit check` lists all that is wrong"
        return [at_most(INVALID_ANSWERS, self._count, 0, detail)] if self._count else []
