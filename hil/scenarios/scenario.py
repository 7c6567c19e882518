"""A scenario: a simulation, and the budget that a run of it must keep. Its fields are its keys."""

from dataclasses import dataclass, field

from groundsim.scenes.mission import Mission
from groundsim.scenes.simulation import Simulation
from hil.scenarios.budget import Budget
from hil.scenarios.campaign import CampaignSettings
from hil.scenarios.faults import Fault, check_faults
from onboard.interface.errors import require
from onboard.interface.schema import Vector


@dataclass(frozen=True)
class Published:
    """Somebody's result for the same motion, which the report sets beside the run's."""

    source: str
    velocity_m_s: Vector
    velocity_error_m_s: Vector
    rate_deg_s: Vector
    rate_error_deg_s: Vector


@dataclass(frozen=True, kw_only=True)
class _Heading:
    name: str = "scenario"
    description: str = ""
    budget: Budget = field(default_factory=Budget)
    fault: tuple[Fault, ...] = ()
    campaign: CampaignSettings = field(default_factory=CampaignSettings)


@dataclass(frozen=True, kw_only=True)
class Scenario(_Heading, Simulation):
    """The camera is fixed in the orbital frame, and watches a craft."""

    published: Published | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(not self.budget.needs_carrier, "its budget has limits that need a [carrier]")
        require(
            not any(self.knowledge.star_tracker_alignment_deg),
            "knowledge.star_tracker_alignment_deg needs a [carrier]",
        )
        check_faults(self.fault, has_frames=True, wheels=0)


@dataclass(frozen=True, kw_only=True)
class ClosedLoopScenario(_Heading, Mission):
    """The carrier flies a program in closed loop."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_faults(self.fault, bool(self.view), len(self.carrier.wheels.axes), self.start_s)
