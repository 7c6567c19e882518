"""`check`: short conversations with a flight program, which go on past every fault found."""

import itertools
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from hil.conformance.findings import Conformance, Findings
from hil.conformance.remarks import false_reports, wrong_attitude, wrong_poses, wrong_torque_sign
from hil.formats.files.reading import File
from hil.loop.connection import Connection, LinkSettings
from hil.loop.health import HealthTotals
from hil.loop.options import Loop
from hil.loop.result import StepResult
from hil.loop.session import Session
from hil.scenarios.faults import Fault, Kind
from hil.scenarios.file import load_scenario
from hil.scenarios.scenario import ClosedLoopScenario, Scenario
from hil.sources.injector import Injector
from hil.sources.simulation import simulate
from hil.sources.source import Source, setups_of
from hil.sources.steps import TimeStep
from onboard.interface.control import Readings
from onboard.interface.errors import InputError, LinkError
from onboard.interface.messages import Ready, Refusal, first

USUAL_SCENARIOS = ("cubesat", "separation")
STEPS = 12
PAUSE_S = 0.005  # after each step, in which a surplus answer would come
TUMBLE_RAD_S = 0.1  # about each axis
FAULTS: dict[Kind, str] = {
    "repeat": "a repeated sequence number",
    "corrupt": "a message that does not match its CRC",
    "nan": "readings that hold NaN",
}


def check(scenario: File | None = None, *, loop: Loop | None = None) -> Conformance:
    """Test flight software against the protocol, and list all that it breaks.

    It is tried as a controller and as a tracker, or else on the start of `scenario`. Of `loop`,
    only `software`, `link`, `baud` and `keys` matter.
    """
    link = replace(LinkSettings.of(loop or Loop()), realtime=False)
    scenarios = [load_scenario(each) for each in ([scenario] if scenario else USUAL_SCENARIOS)]
    with Connection(link) as connection:
        return _Examination(connection).of(scenarios)


class _Examination:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._health = connection, HealthTotals()
        self._broken, self._advice, self._roles = Findings(), Findings(), list[str]()
        self._session: Session | None = None
        self._declined: list[str] = []

    def of(self, scenarios: Iterable[Scenario | ClosedLoopScenario]) -> Conformance:
        self._try(self._greet, self._broken.add)
        for scenario in scenarios if self._session else ():
            taken = len(self._roles)
            if self._try(partial(self._fly, scenario), self._broken.add):
                for kind in FAULTS if len(self._roles) > taken else ():
                    advise = partial(self._advise_on, kind)
                    self._try(partial(self._disturb, scenario, kind), advise)
        if not (self._roles or self._broken.listed()):
            self._broken.add(
                f"it is neither a controller nor a tracker: {'; '.join(self._declined)}"
            )
        broken, advice = self._broken.listed(), self._advice.listed()
        return Conformance(not broken, self._health.software, self._roles, broken, advice)

    def _try(self, conversation: Callable[[Session], None], note: Callable[[str], None]) -> bool:
        """False if the software died or fell silent. It is then restarted for the next."""
        try:
            if self._session is None:
                if self._health.software is not None:
                    self._connection.kill()
                self._session = Session(self._connection, self._health, complain=self._broken.add)
            conversation(self._session)
        except LinkError as error:
            if self._health.software is None and not self._connection.settings.software:
                raise
            when = "before answering Hello, " * (self._health.software is None)
            note(when + str(error).replace("the flight software", "it", 1))
            self._session = None
        return self._session is not None

    def _greet(self, session: Session) -> None:
        if not session.answers_polls:
            self._advice.add("it does not answer Poll, so each run waits 2 s; Ready would do")

    def _fly(self, scenario: Scenario | ClosedLoopScenario, session: Session) -> None:
        source = self._source(scenario)
        try:
            _set_up(session, source)
        except InputError as refusal:
            self._declined.append(str(refusal).replace("the flight software", "it", 1))
            return
        results: list[StepResult] = []
        for step in itertools.islice(source.steps(), STEPS):
            results.append(result := _exchanged(session, source, step))
            if len(results) == 1 and _declines(step):
                self._declined.append(f"it gave no {'Commands' if step.readings else 'Pose'}")
                return
            for problem in result.problems:
                self._broken.add(problem)
        self._roles += ["controller"] * bool(source.equipment) + ["tracker"] * bool(source.setup)
        self._remark(session, source, results)

    def _remark(self, session: Session, source: Source, results: list[StepResult]) -> None:
        for finding in false_reports(results, source.equipment):
            self._broken.add(finding)
        advice = [*wrong_poses(results)] if source.setup and results[-1].is_answered else []
        if source.world and source.equipment and (last := results[-1].step.readings):
            reversed_torques = [*wrong_torque_sign(_spun(session, source, last), source.equipment)]
            advice += reversed_torques or wrong_attitude(results, source.world)
        for finding in advice:
            self._advice.add(finding)

    def _disturb(
        self, scenario: Scenario | ClosedLoopScenario, kind: Kind, session: Session
    ) -> None:
        source = self._source(scenario)
        if kind == "nan" and not source.equipment:
            return
        _set_up(session, source)
        (step,) = Injector([Fault(kind, 0.0, 1e9)]).inject([next(source.steps())])
        if not first(Refusal, _exchanged(session, source, step).answers):
            self._advise_on(kind, "it sent no Refusal")

    def _advise_on(self, kind: Kind, outcome: str) -> None:
        self._advice.add(f"given {FAULTS[kind]}, as in a {kind} fault, {outcome}")

    def _source(self, scenario: Scenario | ClosedLoopScenario) -> Source:
        return self._connection.settings.fitted(simulate(replace(scenario, fault=())))


def _set_up(session: Session, source: Source) -> None:
    session.greet()
    for setup in setups_of(source):
        session.configure(setup)


def _exchanged(session: Session, source: Source, step: TimeStep) -> StepResult:
    for transaction in step.transactions:
        session.send(transaction)
        list(session.answered())
    time.sleep(PAUSE_S)
    result = StepResult.of(step, step.transactions, sent_late=False)
    if result.commands:
        source.actuate(result.commands, step.t_s, 0.0)
    return result


def _spun(session: Session, source: Source, last: Readings) -> list[StepResult]:
    """Two more cycles, whose gyros read a fast turn one way and then the other."""
    steps = []
    for count, rate in enumerate((TUMBLE_RAD_S, -TUMBLE_RAD_S), 1):
        t_s = last.t_s + count / source.rate_hz
        readings = Readings(
            last.cycle + count, t_s, (rate, rate, rate), last.wheels_n_m_s, last.stage
        )
        steps.append(TimeStep(count, t_s, None, readings))
    session.greet()
    return [_exchanged(session, source, step) for step in Injector().inject(steps)]


def _declines(step: TimeStep) -> bool:
    """Software with another job sends a refusal, or the `Ready` that it gives to anything else."""
    return all(each.answered_by in (Ready, Refusal) for each in step.transactions)
