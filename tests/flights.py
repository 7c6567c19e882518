"""Flying a closed-loop scenario against the flight cycle, with no link."""

from dataclasses import replace

from hil.inputs.scenario import load_scenario
from hil.loop.connection import Route
from hil.loop.ticks import Exchange, closed_loop
from hil.loop.trial import Trial
from hil.sources import Source
from hil.verdict.findings import Findings
from onboard.attitude.autopilot import Autopilot
from onboard.cycle import Cycle
from onboard.link.program import CameraEvent, Program, Step


def mission(name="smear", *, built=None, imaging=None, **changes):
    """A bundled scenario with some of its fields, its carrier's or its imager's replaced."""
    base = load_scenario(name)
    imager = base.imager and replace(base.imager, **imaging or {})
    return replace(
        base, **{"carrier": replace(base.carrier, **built or {}), "imager": imager} | changes
    )


def program(*steps, camera=()):
    """From 0: steps as (kind, end_s) or (kind, end_s, fields), and the camera's switching times."""
    starts = [0.0, *(step[1] for step in steps)]
    return Program(
        tuple(
            Step(kind, start, end, **dict(*more))
            for start, (kind, end, *more) in zip(starts, steps, strict=False)
        ),
        tuple(CameraEvent(t_s, ("on", "off")[k % 2]) for k, t_s in enumerate(camera)),
    )


def flown(scenario, meddle=lambda tick: tick.messages()):
    """The findings, and every answer. `meddle` gives the messages to send for a tick."""
    trial = Trial(Source("", None, None, budget=scenario.budget, mission=scenario), Route())
    world, findings, cycle, answers = trial.world, Findings(trial), Cycle(), []
    cycle.handle(scenario.equipment, None)
    if view := scenario.view:
        cycle.handle(view.setup, None)
    for tick in closed_loop(world):
        pixels = tick.shot and tick.shot.pixels.reshape(-1)
        exchange = Exchange(tick, tuple(cycle.handle(each, pixels) for each in meddle(tick)))
        findings.add(exchange)
        world.obey(exchange.commands)
        answers += exchange.answers
    return findings, answers


def checks_of(findings):
    return {check.name: check for check in findings.checks()}


def recorded_flight(name):
    """A maker of autopilots that have just taken a program, and the readings that followed."""
    scenario, sent = mission(name), []
    flown(scenario, lambda tick: sent.extend(tick.messages()) or tick.messages())
    upload = sent.index(scenario.flown)

    def prepared():
        autopilot = Autopilot(scenario.equipment)
        for readings in sent[:upload]:
            autopilot.step(readings)
        autopilot.load(scenario.flown)
        return autopilot

    return prepared, sent[upload + 1 :]
