"""A source joined to an onboard module: the loop itself, with no files and no verdict."""

from collections.abc import Generator, Iterator

from groundsim.world import World
from hil.faults.injector import Injector
from hil.loop.actuators import Actuators
from hil.loop.clocks import Dispatcher
from hil.loop.connection import Connection, Route
from hil.loop.session import Session, Vitals, refused
from hil.loop.slowdown import SlowBoard
from hil.loop.ticks import (
    Dispatch,
    Exchange,
    Reply,
    closed_loop,
    cycles_to_settle,
    first,
    open_loop,
)
from hil.recording.writer import Recorder
from hil.sources import Source
from onboard.link.flight import Commands
from onboard.link.messages import Refusal
from onboard.link.program import Program


class Trial:
    """It is run once."""

    def __init__(self, source: Source, route: Route, slowdown: float = 1.0) -> None:
        self.source, self.route, self.slowdown, self.vitals = source, route, slowdown, Vitals()
        self.world = World(source.mission) if source.mission else None
        self._actuators = Actuators(self.world, source.faults) if self.world else None
        self._board = SlowBoard(slowdown, 1 / source.rate_hz)
        self._recorder: Recorder | None = None

    def dispatches(self) -> Iterator[Dispatch]:
        source = self.source
        if source.recording:
            return source.recording.dispatches()
        ticks = closed_loop(self.world) if self.world else open_loop(source.frames)
        settling = cycles_to_settle(source.mission) if source.mission else 0
        return Injector(source.faults, source.seed or 0, settling).dispatches(ticks)

    def exchanges(
        self, connection: Connection, recorder: Recorder | None = None
    ) -> Generator[Exchange, None, None]:
        dispatches, self._recorder = self.dispatches(), recorder
        session = Session(connection, self.vitals)
        for setup in self.source.setups:
            session.configure(setup)
            if recorder:
                recorder.add_setup(setup)
        dispatcher = Dispatcher(session, self.route.realtime, self._board, self._hear)
        yield from dispatcher.exchanges(self._watched(dispatches, session))
        session.take_vitals()

    def _watched(self, dispatches: Iterator[Dispatch], session: Session) -> Iterator[Dispatch]:
        for dispatch in dispatches:
            if self._actuators:
                self._actuators.watch(dispatch.tick.t_s, session.halted)
                session.halted = False
            if dispatch.revive and self._recorder:
                self._recorder.add_restart(dispatch.tick.t_s)
            yield dispatch

    def _hear(self, real: Reply, slowed: Reply) -> None:
        parcel, refusal = real.parcel, first(Refusal, real.answers)
        if self._recorder:
            self._recorder.add_reply(real)
        provoked = self.source.recording or (self.source.faults and parcel.kind is not Program)
        if refusal and refusal.cause == "invalid" and not provoked:
            raise refused(refusal)
        if self._actuators and (commands := first(Commands, real.answers)):
            # In plain lockstep the machine's own speed must not change what is flown.
            timed = self.route.realtime or self.slowdown > 1
            self._actuators.obey(
                commands, parcel.t_s, slowed.latency_s if timed else parcel.delay_s
            )
