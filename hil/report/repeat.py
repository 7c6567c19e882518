"""The command that repeats a simulated run from its resolved scenario."""

import shlex
from collections.abc import Iterator, Sequence

from hil.formats.results.folder import RESOLVED_SCENARIO
from hil.scenarios.scenario import Scenario
from hil.sources.options import OF_CAMERA, OF_TARGET, option_for
from hil.verdict.run_log import RunLog
from onboard.interface.messages import Configure, Method


def repeat_command(log: RunLog, marks: Sequence[str], finished: bool) -> str:
    """`marks` are options. A run that was not `finished` is repeated to its scenario's end."""
    setup = log.source.setup
    footage = [*_part(log, finished), *_masks(setup)] if setup else []
    tracking = [*method_options(setup.method), *marks] if setup else []
    if setup and isinstance(scenario := log.spec.scenario, Scenario):
        tracking += _stated(setup, scenario.setup)
    command = "replay" if footage else "run"  # which has no options for footage
    slowdown = [f"--slowdown={log.run.slowdown}"] if log.run.slowdown != 1 else []
    options = *footage, *tracking, *log.run.link.options(), *slowdown
    return shlex.join(["peewit", command, RESOLVED_SCENARIO, *options, "--out=repeat"])


def _part(log: RunLog, finished: bool) -> Iterator[str]:
    scenario, frames = log.spec.scenario, log.history["frame"]
    if not isinstance(scenario, Scenario) or len(frames) == 0:
        return
    first, after = int(frames.min()), int(frames.max()) + 1
    if first > 0:
        yield f"--start={first / scenario.sensor.rate_hz}"
    if finished and after < scenario.frame_count:
        yield f"--end={after / scenario.sensor.rate_hz}"


def _masks(setup: Configure) -> list[str]:
    return [f"--mask={each.x},{each.y},{each.width},{each.height}" for each in setup.mask]


def method_options(method: Method) -> Iterator[str]:
    """Those that are not the defaults."""
    options = {"name": "--method", "threshold": "--threshold", "epsilon_px": "--epsilon-px"}
    for key, option in options.items():
        if (value := getattr(method, key)) != getattr(Method, key):
            yield f"{option}={value}"


def _stated(setup: Configure, own: Configure) -> Iterator[str]:
    """What the options said in place of the scenario's `own`."""
    for part, keys in {"camera": OF_CAMERA, "target": OF_TARGET}.items():
        for key in keys:
            value, usual = (getattr(getattr(each, part), key) for each in (setup, own))
            if value != usual:
                yield f"{option_for(key)}={value}"
    if setup.sun and setup.sun != own.sun:
        yield f"--sun={','.join(map(str, setup.sun))}"
