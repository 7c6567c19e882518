"""A carrier that flies a program, and what else is there for it to see."""

from dataclasses import dataclass, field
from functools import cached_property

from groundsim.bodies.central_body import CentralBody, Path
from groundsim.bodies.earth.body import Earth
from groundsim.bodies.phobos.body import Phobos
from groundsim.bodies.phobos.orbit import PhobosOrbit
from groundsim.carrier.hardware import Carrier
from groundsim.design.strips import StripsPlan, StripsRequest, design
from groundsim.orbits.elements import Elements
from groundsim.orbits.propagation import Trajectory
from groundsim.scenes.knowledge import OF_CARRIER, Knowledge
from groundsim.scenes.simulation import Simulation
from onboard.interface.control import Equip
from onboard.interface.craft import Imager
from onboard.interface.errors import require
from onboard.interface.program import Program
from onboard.interface.target import inertia_matrix

MAX_CYCLES = 2_000_000


@dataclass(frozen=True, kw_only=True)
class Mission:
    """It runs from just before its program to the program's end, or for `duration_s`."""

    seed: int = 1
    duration_s: float | None = None
    orbit: Elements | PhobosOrbit
    carrier: Carrier = field(default_factory=Carrier)
    imager: Imager | None = None
    program: Program | None = None
    strips: StripsRequest | None = None  # a program to design, instead of one given
    view: Simulation | None = None  # a nearby craft, and the camera that tracks it
    knowledge: Knowledge = field(default_factory=Knowledge)

    def __post_init__(self) -> None:
        require(bool(self.program) != bool(self.strips), "a carrier needs either program or strips")
        require(
            isinstance(self.orbit, Elements) or not (self.strips or self.view),
            "strips and a tracked craft need an orbit of the Earth; at Phobos, give a program",
        )
        require(self.seed >= 0, "seed must not be negative")
        require(self.timeline.step, "the program has no steps")
        end_s = self.timeline.step[-1].end_s
        require(end_s <= 86_400, "the program must end within a day of start")
        require(0 < self.cycles <= MAX_CYCLES, f"a run has from 1 to {MAX_CYCLES} cycles")
        require(
            not self.view or abs(self.view.sensor.rate_hz * self.carrier.cycle_s - 1) < 1e-9,
            "the tracking camera takes a frame a cycle, so rate_hz must be 1 / cycle_s",
        )
        if self.view:
            self.view.check_lasts(self.cycles)
        for key in self.knowledge.wrong:
            require(self.view or key in OF_CARRIER, f"knowledge.{key} needs a camera and a target")

    @cached_property
    def plan(self) -> StripsPlan | None:
        if not (self.strips and isinstance(self.orbit, Elements)):
            return None
        inertia = inertia_matrix(self.carrier.inertia_kg_m2)
        return design(self.strips, self.orbit, self.carrier.agility, inertia)

    @cached_property
    def course(self) -> tuple[CentralBody, Path]:
        """What the carrier orbits, and its path until the run is over."""
        end_s = self.start_s + (self.cycles + 1) * self.carrier.cycle_s
        if isinstance(self.orbit, Elements):
            return Earth(self.orbit.start), Trajectory(self.orbit, end_s)
        phobos = Phobos(self.orbit, end_s)
        return phobos, phobos.craft

    @property
    def timeline(self) -> Program:
        """The program that is flown, be it given or designed."""
        program = self.plan.program if self.plan else self.program
        assert program is not None
        return program

    @property
    def start_s(self) -> float:
        """Early enough for the sensors' first fixes to arrive, and the program to be sent."""
        warming_s = 1.0 + self.carrier.first_fixes_s
        return 0.0 if self.view else max(self.timeline.step[0].start_s - warming_s, 0.0)

    @property
    def cycles(self) -> int:
        whole_s = self.timeline.step[-1].end_s - self.start_s
        return round(
            (whole_s if self.duration_s is None else self.duration_s) / self.carrier.cycle_s
        )

    @property
    def equipment(self) -> Equip:
        body, _ = self.course
        return Equip(body.as_stated, self.carrier.as_stated, self.imager)
