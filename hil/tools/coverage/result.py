"""A coverage design with all that was worked out about it, and its JSON."""

import json
import math
from dataclasses import asdict, dataclass
from datetime import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groundsim.design.coverage import CoveragePlan, CoverageRequest
from groundsim.design.coverage.periodic import Periodic
from groundsim.orbits.elements import Elements
from hil.formats.orbit.designed import FORMAT, VERSION
from hil.tools.coverage.text import in_words
from onboard.interface.schema import plain

if TYPE_CHECKING:
    from groundsim.design.coverage.revisit import Survey


@dataclass(frozen=True)
class CoverageDesign:
    request: CoverageRequest
    plan: CoveragePlan
    orbit: Periodic  # of the first satellite, as the simulator flies it
    local_time: time
    ranking: tuple[CoveragePlan, ...]  # of a search
    survey: "Survey | None"
    files: dict[str, Path]

    def satellites(self) -> list[Elements]:
        """Each one's osculating elements at the start."""
        return [self.orbit.at(self.orbit.node.start, *slot) for slot in self.plan.pattern.slots]

    def as_json(self) -> str:
        slots = zip(self.plan.pattern.slots, self.satellites(), strict=True)
        table = {"format": FORMAT, "version": VERSION} | _figures(self.plan)
        table |= {
            "local_time_drift_min_day": self._drift_min_day(),
            "satellites": [
                slot._asdict() | self._local_times(slot.node_deg) | {"elements": plain(elements)}
                for slot, elements in slots
            ],
            "flown": plain(self.orbit) | {"node": plain(self.orbit.node)},
            "heights_over_wgs84_km": self.orbit.heights_km(),
            "request": asdict(self.request),
            "ranking": [_figures(plan) for plan in self.ranking],
            "simulation": self.survey and self._simulated(self.survey),
            "files": self.files,
        }
        return json.dumps(table, indent=2, default=_as_text, allow_nan=False)

    def __str__(self) -> str:
        return in_words(json.loads(self.as_json()))

    def _drift_min_day(self) -> float:
        node_deg_day = self.orbit.node_step_deg * 86400 / self.orbit.period_s
        return round(4 * (node_deg_day - 360 / 365.2422), 6) + 0.0

    def _local_times(self, node_deg: float) -> dict[str, str]:
        """Mean solar times: at the ascending node, and at each crossing of the latitude."""
        circle, clock = self.plan.circle, self.local_time
        u = circle.argument(self.request.latitude_deg)
        east_min = 4 * math.degrees(math.atan(math.cos(circle.inclination) * math.tan(u)))
        node_min = clock.hour * 60 + clock.minute + clock.second / 60 + 4 * node_deg
        minutes = {"node": node_min, "rising": node_min + east_min}
        minutes["falling"] = node_min + 720 - east_min
        return {
            f"{key}_local_time": "{:02}:{:02}".format(*divmod(round(value) % 1440, 60))
            for key, value in minutes.items()
        }

    def _simulated(self, survey: "Survey") -> dict[str, Any]:
        orbits = (survey.revisit_s / self.orbit.period_s).tolist()
        rows = zip(survey.latitudes_deg.tolist(), orbits, survey.unseen.tolist(), strict=True)
        return {
            "duration_orbits": survey.duration_s / self.orbit.period_s,
            "swaths_km": [band.flown_swath_km for band in self.plan.bands],
            "latitudes": [
                {
                    "latitude_deg": latitude_deg,
                    "revisit_orbits": [None if math.isinf(each) else each for each in revisits],
                    "unseen_percent": [100 * each for each in unseen],
                }
                for latitude_deg, revisits, unseen in rows
            ],
        }


def _figures(plan: CoveragePlan) -> dict[str, Any]:
    pattern, circle = plan.pattern, plan.circle
    held = [band.height_tolerance_m for band in plan.bands if band.height_tolerance_m]
    tightest = [min(side) for side in zip(*held, strict=True)]
    return {
        "repeat_orbits": pattern.repeat_orbits,
        "repeat_days": int(pattern.repeat_orbits / pattern.pace),
        "track_repeat_orbits": pattern.pace.numerator,
        "orbits_per_day": pattern.orbits_per_day,
        "multipliers": pattern.multipliers,
        "extra": pattern.extra,
        "shift_rad": pattern.shift_rad,
        "altitude_km": circle.altitude_km,
        "inclination_deg": math.degrees(circle.inclination),
        "sun_synchronous": plan.sun_synchronous,
        "period_s": circle.period_s,
        "height_tolerance_m": tightest if len(held) == len(plan.bands) else None,
        "bands": [asdict(band) for band in plan.bands],
    }


def _as_text(value: Any) -> str:
    return str(value) if isinstance(value, Path) else value.isoformat()
