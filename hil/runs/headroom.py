"""`headroom`: the highest rate of frames that the flight software keeps up with."""

import itertools
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from hil.formats.files.reading import File
from hil.loop.channel import break_off
from hil.loop.connection import Connection, LinkSettings
from hil.loop.options import Loop
from hil.loop.run import Run
from hil.loop.scheduler import Scheduler
from hil.loop.session import Session
from hil.loop.slowdown import SlowBoard
from hil.scenarios.file import load_scenario
from hil.sources.injector import Injector
from hil.sources.simulation import simulate
from hil.sources.source import Source, setups_of
from hil.sources.steps import TimeStep
from hil.verdict.history import History
from hil.verdict.lateness import is_late
from onboard.interface.errors import require

STEPS = 300
MAX_BYTES = 400e6  # of frames, which are made beforehand so that rendering sets no limit
LONGEST_PROBE_S = 3.0
MISSES = 0.02  # the share of frames that may be late at a rate that is sustained
TRIES = 2  # at each rate, since one stall of the machine is not the software's limit
PRECISION = 1.1
FASTEST_HZ, SLOWEST_HZ = 100_000.0, 0.5


@dataclass(frozen=True)
class Headroom:
    name: str
    passed: bool  # it sustains the scenario's own rate
    rate_hz: float  # that rate
    sustained_hz: float  # 0 if no rate tried was
    processing_limit_hz: float  # one over the mean processing time: the most that any link allows
    slowdown: float

    def as_json(self) -> str:
        return json.dumps(asdict(self), indent=2)

    def __str__(self) -> str:
        return (
            f"{'PASS' if self.passed else 'FAIL'} {self.name}: {self.sustained_hz:,.0f} Hz is "
            f"sustained, {self.sustained_hz / self.rate_hz:.3g} times its {self.rate_hz:g} Hz. "
            f"Processing alone would allow {self.processing_limit_hz:,.0f} Hz"
        )


def headroom(scenario: File, *, loop: Loop | None = None) -> Headroom:
    """Send a scenario's first frames faster and faster, each due before the next is sent.

    Of `loop`, only `link`, `baud`, `keys`, `slowdown` and `software` matter.
    """
    loop = loop or Loop()
    require(loop.link != "inline", "headroom is measured over a link, so not with --link inline")
    link = replace(LinkSettings.of(loop), realtime=True)
    source = link.fitted(simulate(load_scenario(scenario)).without_faults())
    steps, processing_s = _first_steps(source), list[float]()
    with Connection(link) as connection:
        session = Session(connection)

        def sustains(rate_hz: float) -> bool:
            for _ in range(TRIES):
                history = _probe(session, link, source, steps, rate_hz, loop.slowdown)
                counted = ~history["excused"]
                processing_s.extend(history["processing_s"][counted & ~history["dropped"]])
                if counted.any() and is_late(history, 1 / rate_hz)[counted].mean() <= MISSES:
                    return True
            return False

        found_hz = highest(sustains, source.rate_hz)
    limit_hz = 1 / float(np.mean(processing_s)) if any(processing_s) else 0.0
    passed = found_hz >= source.rate_hz
    return Headroom(source.spec.name, passed, source.rate_hz, found_hz, limit_hz, loop.slowdown)


def highest(sustains: Callable[[float], bool], start_hz: float) -> float:
    """By factors of four from `start_hz` until the limit is passed, and then by bisection."""
    good, bad, rate_hz = 0.0, math.inf, start_hz
    while bad > PRECISION * good and min(SLOWEST_HZ, start_hz) <= rate_hz <= FASTEST_HZ:
        good, bad = (rate_hz, bad) if sustains(rate_hz) else (good, rate_hz)
        rate_hz = 4 * good if bad == math.inf else math.sqrt(good * bad) or bad / 4
    return good


def _first_steps(source: Source) -> list[TimeStep]:
    """As flown in lockstep, so that sending them again needs no simulator."""
    camera = source.setup.camera if source.setup else None
    count = min(STEPS, int(MAX_BYTES / (2 * camera.width * camera.height)) + 1) if camera else STEPS
    with Run(source) as run:
        return [result.step for result in itertools.islice(run.results(), count)]


def _probe(
    session: Session,
    link: LinkSettings,
    source: Source,
    steps: Sequence[TimeStep],
    rate_hz: float,
    slowdown: float,
) -> History:
    """The messages keep their own times, so the target moves as far between frames as before."""
    session.greet()
    for setup in setups_of(source):
        session.configure(setup)
    count = max(round(LONGEST_PROBE_S * rate_hz), 10)
    hastened = (replace(step, t_s=k / rate_hz) for k, step in enumerate(steps[:count]))
    scheduler = Scheduler(session, True, SlowBoard(slowdown, 1 / rate_hz))
    results = list(scheduler.results(list(Injector().inject(hastened))))  # with nothing between
    history = History(source.setup, link)
    for result in results:
        if result.problems:
            break_off(result.problems[0])
        history.add(result)
    return history
