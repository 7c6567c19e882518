"""Everything that is kept of a run while it goes on."""

from groundsim.world import World
from hil.loop.ticks import Exchange
from hil.report.checks import Check, judge
from hil.report.flight_checks import judge_flight
from hil.report.flight_log import FlightLog
from hil.report.gallery import Gallery
from hil.report.history import History
from hil.sources import Source


class Findings:
    def __init__(self, source: Source, world: World | None) -> None:
        self.source, self.history, self.gallery = source, History(), Gallery()
        self.flight = None if world is None else FlightLog(world)
        given_ms = source.budget.deadline_ms
        self.deadline_s = given_ms / 1e3 if given_ms else 1 / source.rate_hz

    def add(self, exchange: Exchange) -> None:
        tick, pose, commands = exchange.tick, exchange.pose, exchange.commands
        self.history.add(exchange)
        if tick.shot and pose:
            self.gallery.offer(tick.shot, pose)
        if self.flight is not None and tick.moment and commands:
            self.flight.add(tick.moment, commands)

    def checks(self) -> list[Check]:
        checks = list(judge(self.history, self.source.budget, self.deadline_s))
        if self.flight is not None:
            checks += judge_flight(self.flight, self.history, self.source.budget)
        return checks
