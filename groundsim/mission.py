"""A carrier that flies a program, and what else is there for it to see."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from groundsim import earth
from groundsim.carrier.hardware import Carrier
from groundsim.design.strips import Plan, Request, design
from groundsim.ground import WGS84
from groundsim.orbit import Elements
from groundsim.simulation import Simulation
from onboard.link.errors import require
from onboard.link.flight import Equip
from onboard.link.platform import Imager
from onboard.link.program import Program
from onboard.link.target import inertia_matrix

MAX_CYCLES = 2_000_000


@dataclass(frozen=True, kw_only=True)
class Mission:
    """It runs from just before its program to the program's end, or for `duration_s`."""

    seed: int = 1
    duration_s: float | None = None
    orbit: Elements
    carrier: Carrier = field(default_factory=Carrier)
    imager: Imager | None = None
    program: Program | None = None
    strips: Request | None = None  # a program to design, instead of one given
    view: Simulation | None = None  # a nearby craft, and the camera that tracks it

    def __post_init__(self) -> None:
        require(bool(self.program) != bool(self.strips), "a carrier needs either program or strips")
        require(self.seed >= 0, "seed must not be negative")
        require(self.flown.step, "the program has no steps")
        require(self.flown.step[-1].end_s <= 86_400, "the program must end within a day of start")
        require(0 < self.cycles <= MAX_CYCLES, f"a run has from 1 to {MAX_CYCLES} cycles")
        require(
            not self.view or abs(self.view.sensor.rate_hz * self.carrier.cycle_s - 1) < 1e-9,
            "the tracking camera takes a frame a cycle, so rate_hz must be 1 / cycle_s",
        )

    @cached_property
    def plan(self) -> Plan | None:
        inertia = inertia_matrix(self.carrier.inertia_kg_m2)
        return (
            design(self.strips, self.orbit, self.carrier.agility, inertia) if self.strips else None
        )

    @property
    def flown(self) -> Program:
        program = self.plan.program if self.plan else self.program
        assert program is not None
        return program

    @property
    def start_s(self) -> float:
        """Early enough for the sensors' first fixes to arrive, and the program to be sent."""
        warming_s = 1.0 + self.carrier.first_fixes_s
        return 0.0 if self.view else max(self.flown.step[0].start_s - warming_s, 0.0)

    @property
    def cycles(self) -> int:
        whole_s = self.flown.step[-1].end_s - self.start_s
        return round(
            (whole_s if self.duration_s is None else self.duration_s) / self.carrier.cycle_s
        )

    @property
    def equipment(self) -> Equip:
        angle = float(earth.turn_angle(self.orbit.start, 0.0))
        return Equip(replace(WGS84, angle_rad=angle), self.carrier.as_stated, self.imager)
