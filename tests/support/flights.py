"""Flying a closed-loop scenario against the flight cycle, with no link."""

from dataclasses import replace

from hil.loop.result import StepResult
from hil.loop.run import Run
from hil.scenarios.file import load_scenario
from hil.sources.simulation import closed_loop, simulate
from hil.sources.source import setups_of
from hil.verdict.run_log import RunLog
from onboard.attitude.autopilot import Autopilot
from onboard.interface.control import Commands
from onboard.interface.program import CameraEvent, Program, Step
from tests.support.flight_software import QueuedRunner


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


def flown(scenario, meddle=lambda step: step.messages()):
    """The run's log, and every answer. `meddle` gives the messages to send for a time step."""
    source = simulate(scenario)
    log, runner, answers = RunLog(Run(source)), QueuedRunner().runner, []
    for setup in setups_of(source):
        runner.answer(setup)
    for step in closed_loop(source.world):
        pixels = step.frame and step.frame.pixels.reshape(-1)
        result = StepResult(step, tuple(runner.answer(each, pixels) for each in meddle(step)))
        log.add(result)
        source.world.obey(result.commands)
        answers += result.answers
    return log, answers


def checks_of(log):
    return {check.name: check for check in log.checks()}


def recorded_flight(name):
    """A maker of autopilots that have just taken a program, and the readings that followed."""
    scenario, sent = mission(name), []
    flown(scenario, lambda step: sent.extend(step.messages()) or step.messages())
    upload = sent.index(scenario.timeline)

    def prepared():
        autopilot = Autopilot(scenario.equipment)
        for readings in sent[:upload]:
            autopilot.step(readings)
        autopilot.load(scenario.timeline)
        return autopilot

    return prepared, sent[upload + 1 :]


def coarse(steps, **changes):
    """The `smear` orbit and craft, at ten cycles a second and with no imager."""
    built = {"cycle_s": 0.1, "command_delay_s": 0.02} | changes.pop("built", {})
    return mission(program=steps, imager=None, built=built, **changes)


def commands_in(answers):
    return [each for each in answers if isinstance(each, Commands)]


def with_readings(change):
    def meddle(step):
        return replace(step, readings=change(step.readings)).messages()

    return meddle
