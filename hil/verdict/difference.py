"""Where a replayed recording's outputs first part from those that it holds."""

from itertools import zip_longest

from hil.formats.files.signature import SOFTWARE
from hil.loop.result import StepResult
from hil.verdict.checks import Check, at_most
from onboard.interface.messages import Message


class Differences:
    """`recorded_by` is the software that made the recording."""

    def __init__(self, recorded_by: str | None) -> None:
        self._recorded_by, self._count, self._compared, self._first = recorded_by, 0, 0, ""

    def add(self, result: StepResult) -> None:
        step = result.step
        self._compared += bool(step.expected)  # one that was cut short may lack the last few
        for was, now in zip_longest(step.expected, result.outputs[: len(step.expected)]):
            if was != now:
                place = f"{'frame' if step.frame else 'cycle'} {step.number}"
                self._first = self._first or f"first at {place}: {_describe(was, now)}"
                self._count += 1
                return

    def checks(self) -> list[Check]:
        if self._recorded_by is None:
            return []
        detail = self._first or f"all {self._compared} are as recorded, bit for bit"
        if self._count and self._recorded_by != SOFTWARE:
            detail += f"; it was recorded by {self._recorded_by:.60}, and this is {SOFTWARE}"
        return [at_most("outputs_differing", self._count, 0, detail)]


def _describe(was: Message, now: Message | None) -> str:
    kind = type(was).__name__
    if type(now) is not type(was):
        return f"{kind} was recorded, and the answer now is {now!r:.200}"
    name = next(name for name, value in vars(was).items() if value != getattr(now, name))
    return f"{kind}.{name} was {getattr(was, name)!r:.120}, and is now {getattr(now, name)!r:.120}"
