"""The same messages, given to the Python module and to a library in an emulator."""

import numpy as np
import pytest

from hil.sources.footage import with_tracking
from hil.sources.simulation import simulate
from hil.sources.source import setups_of
from hil.toolchain.cpus import CPUS
from hil.toolchain.emulated import EmulatedCycle
from hil.toolchain.library import build_library
from hil.toolchain.orders import orders_of
from onboard.interface.control import Commands
from onboard.interface.messages import Pose
from tests.support.flight_software import QueuedRunner

ON_EVERY_CPU = [pytest.param(cpu, marks=[pytest.mark.cpus] * (cpu != "cortex-m7")) for cpu in CPUS]
STATES = {
    Pose: ("status", "ambiguous", "landmarks", "edges"),
    Commands: ("state", "step", "camera_on"),
}
NUMBERS = "position_m", "quaternion", "velocity_m_s", "rate_rad_s", "torques_n_m", "stage_rates"


def library_for(scenario, cpu="cortex-m7"):
    return build_library(CPUS[cpu], orders_of(simulate(scenario)))


def answers_side_by_side(scenario, cpus, tracking=None):
    """For each message, the Python module's answer and then each processor's.

    The Python module's commands are the ones that are flown.
    """
    source = with_tracking(simulate(scenario), tracking)
    libraries = [library_for(scenario, cpu) for cpu in cpus]
    emulated = [QueuedRunner(cycle=lambda _, made=each: EmulatedCycle(made)) for each in libraries]
    modules = [QueuedRunner(), *emulated]
    for setup in setups_of(source):
        yield [each.ask(setup) for each in modules]
    for step in source.steps():
        for sent in step.transactions:
            yield (answers := [each.ask(sent.data, sent.pixels) for each in modules])
            if isinstance(answers[0], Commands):
                source.actuate(answers[0], step.t_s, 0.0)


def difference(one, other):
    """The greatest in any number; infinite if they differ in anything else that matters."""
    names = STATES.get(type(one), ())
    if type(one) is not type(other) or any(getattr(one, k) != getattr(other, k) for k in names):
        return np.inf
    pairs = ((getattr(one, name, None), getattr(other, name, None)) for name in NUMBERS)
    return max((np.abs(np.subtract(*pair)).max() for pair in pairs if any(pair)), default=0.0)
