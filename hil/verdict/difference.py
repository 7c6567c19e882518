"""Where a replayed recording's outputs first part from those that it holds."""

from itertools import zip_longest

from hil.loop.ticks import Exchange
from hil.verdict.checks import Check, at_most
from onboard.link.messages import Message


class Differences:
    def __init__(self) -> None:
        self._count, self._compared, self._first = 0, 0, ""

    def add(self, exchange: Exchange) -> None:
        expected = exchange.tick.expected  # a recording that was cut short may lack the last few
        self._compared += bool(expected)
        for was, now in zip_longest(expected, exchange.outputs[: len(expected)]):
            if was != now:
                place = f"{'frame' if exchange.tick.shot else 'cycle'} {exchange.tick.number}"
                self._first = self._first or f"first at {place}: {_describe(was, now)}"
                self._count += 1
                return

    def check(self) -> Check:
        detail = self._first or f"all {self._compared} are as recorded, bit for bit"
        return at_most("outputs_differing", self._count, 0, detail)


def _describe(was: Message, now: Message | None) -> str:
    kind = type(was).__name__
    if type(now) is not type(was):
        return f"{kind} was recorded, and the answer now is {now!r:.200}"
    name = next(name for name, value in vars(was).items() if value != getattr(now, name))
    return f"{kind}.{name} was {getattr(was, name)!r:.120}, and is now {getattr(now, name)!r:.120}"
