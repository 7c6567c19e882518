"""Where a carrier starts near Phobos."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from groundsim.bodies.phobos import forces
from groundsim.bodies.phobos.ephemeris import Continued, is_phobos, model_of
from groundsim.bodies.phobos.flight import steps_over
from groundsim.numerics.arrays import Array
from onboard.interface.errors import require

State = tuple[float, float, float, float, float, float]  # in m and m/s, in J2000 axes

FARTHEST_M = 1e6
LONGEST_DAYS = 366

_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)


@dataclass(frozen=True)
class PhobosOrbit:
    start: datetime
    craft: State  # relative to Phobos
    phobos: State  # relative to Mars
    mu: float = forces.MU

    def __post_init__(self) -> None:
        require(self.start.tzinfo, "start needs its time zone, as in 2012-01-25T02:30:00Z")
        require(is_phobos(np.array([self.phobos])).all(), "Phobos's state is not on its orbit")
        require(
            forces.SEMI_AXES_M[0] < math.hypot(*self.craft[:3]) < FARTHEST_M
            and np.cross(self.craft[:3], self.craft[3:]).any(),
            f"the craft must be going round Phobos, within {FARTHEST_M / 1e3:g} km of it",
        )

    def flown(self, span_s: float) -> tuple[Array, Array, Array]:
        """Times as far as `span_s`, and the craft's states and Phobos's at each."""
        # UTC will do for TDB, since the mean orbit is shifted to meet the state in any case.
        tdb_s = (self.start - _J2000).total_seconds()
        path = Continued(tdb_s, np.array(self.phobos))
        model = model_of(path, tdb_s, steps_over(span_s), self.mu)
        craft = model.fly(np.array(self.craft))
        require(np.isfinite(craft).all(), "the orbit comes down on Phobos")
        return model.t_s, craft, model.phobos

    def carried_to(self, start: datetime, elapsed_s: float) -> "PhobosOrbit":
        """The same orbit at another time. `elapsed_s` counts the leap seconds between."""
        require(
            abs(elapsed_s) <= LONGEST_DAYS * 86_400,
            f"start must be within {LONGEST_DAYS} days of the orbit's epoch, {self.start}",
        )
        if elapsed_s == 0:
            return self
        _, craft, phobos = self.flown(elapsed_s)
        return replace(
            self, start=start, craft=tuple(craft[-1].tolist()), phobos=tuple(phobos[-1].tolist())
        )
