"""What is built into a library."""

from typing import NamedTuple

from hil.sources.source import Source
from onboard.interface.control import Equip
from onboard.interface.messages import Configure
from onboard.interface.program import Program


class Orders(NamedTuple):
    """A library has a tracker or an autopilot, or both."""

    setup: Configure | None = None
    equipment: Equip | None = None
    program: Program | None = None


def orders_of(source: Source) -> Orders:
    """As the bench would send them."""
    return Orders(source.setup, source.equipment, getattr(source.spec.scenario, "timeline", None))
