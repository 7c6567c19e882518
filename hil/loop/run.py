"""A source joined to the flight software: the loop itself, with no files and no verdict."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

from hil.formats.recording.writer import Recorder
from hil.loop.channel import refused
from hil.loop.connection import Connection, LinkSettings
from hil.loop.health import HealthTotals
from hil.loop.result import StepResult
from hil.loop.scheduler import Scheduler
from hil.loop.session import Session
from hil.loop.slowdown import SlowBoard
from hil.sources.source import Source, setups_of
from hil.sources.steps import TimeStep, Transaction
from hil.toolchain.orders import orders_of
from onboard.interface.control import Commands
from onboard.interface.messages import Refusal, first

INLINE = LinkSettings("inline")


class Run:
    """Entering it starts the flight software, which by default is inside this process.

    >>> with Run(source) as run:
    ...     results = list(run.results())
    """

    def __init__(
        self,
        source: Source,
        link: LinkSettings = INLINE,
        slowdown: float = 1.0,
        output: Path | None = None,
    ) -> None:
        """What `--software` prints goes to the file `output`, or else to standard error."""
        self.source, self.link, self.slowdown, self.health = source, link, slowdown, HealthTotals()
        self._output = output
        self._board, self._exit = SlowBoard(slowdown, 1 / source.rate_hz), ExitStack()
        self._recorder: Recorder | None = None

    def __enter__(self) -> Self:
        connection = Connection(self.link, self._output, orders_of(self.source))
        self._connection = self._exit.enter_context(connection)
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def results(self, recorder: Recorder | None = None) -> Iterator[StepResult]:
        """Run it, once. The caller may stop early."""
        self._recorder = recorder
        return self._exit.enter_context(closing(self._results()))

    def _results(self) -> Generator[StepResult, None, None]:
        session = Session(self._connection, self.health, self.source.halt)
        for setup in setups_of(self.source):
            session.configure(setup)
            if self._recorder:
                self._recorder.add_setup(setup)
        scheduler = Scheduler(session, self.link.realtime, self._board, self._on_answer)
        yield from scheduler.results(self._steps())
        session.collect_health()

    def _steps(self) -> Iterator[TimeStep]:
        for step in self.source.steps():
            if step.reconnect and self._recorder:
                self._recorder.add_restart(step.t_s)
            yield step

    def _on_answer(self, real: Transaction, slowed: Transaction) -> None:
        if self._recorder:
            self._recorder.add_transaction(real.t_s, real.data, real.pixels, real.answers)
        refusal = first(Refusal, real.answers)
        if refusal and refusal.cause == "invalid" and not real.may_be_refused:
            raise refused(refusal)
        if commands := first(Commands, real.answers):
            # In plain lockstep the machine's own speed must not change what is flown.
            timed = self.link.realtime or self.slowdown > 1
            self.source.actuate(commands, real.t_s, slowed.latency_s if timed else real.delay_s)
