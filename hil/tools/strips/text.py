"""A strips design, in words and as JSON."""

import json
import math
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from groundsim.carrier.footprint import least_overlap_percent
from groundsim.design.strips import StripsPlan, StripsRequest
from groundsim.design.strips.paper import PaperPlan
from onboard.interface.program import Agility


@dataclass(frozen=True)
class StripsDesign:
    """A plan, with the request and the agility that it came from, once any question is answered."""

    request: StripsRequest
    agility: Agility
    plan: StripsPlan | PaperPlan
    epoch: datetime | None  # the paper's times count from an ascending node instead
    files: dict[str, Path] = field(default_factory=dict)

    def strips(self) -> list[dict[str, float]]:
        pairs = zip(self.plan.strips, self.plan.footprints, strict=True)
        return [
            {"strip": number} | asdict(strip) | {"swath_km": ground.swath_m / 1e3}
            for number, (strip, ground) in enumerate(pairs, start=1)
        ]

    def overlaps_percent(self) -> list[float | None]:
        """Measured on the ground for each pair; None if skewed ends leave them no common length."""
        overlaps = (least_overlap_percent(*pair) for pair in pairwise(self.plan.footprints))
        return [None if math.isnan(each) else each for each in overlaps]

    def as_json(self) -> str:
        table: dict[str, Any] = {
            "method": "exact" if isinstance(self.plan, StripsPlan) else "paper",
            "epoch": self.epoch and self.epoch.astimezone(UTC).isoformat(),
            "request": asdict(self.request),
            "agility": asdict(self.agility),
            "strips": self.strips(),
            "overlaps_percent": self.overlaps_percent(),
            "slews_s": self.plan.slews_s,
            "peak": asdict(self.plan.peak) if isinstance(self.plan, StripsPlan) else None,
            "files": self.files,
        }
        return json.dumps(table, indent=2, default=str)

    def __str__(self) -> str:
        count, length_km = self.request.count, self.request.length_km
        origin = self.epoch.astimezone(UTC).isoformat() if self.epoch else "the ascending node"
        rows = self.strips()
        lines = [f"{count} × {length_km:g} km, with times from {origin}"]
        lines.append("  ".join(f"{key:>9}" for key in rows[0]))
        for row in rows:
            cells = (
                f"{value:.0f}" if key == "strip" else f"{value:.3f}" for key, value in row.items()
            )
            lines.append("  ".join(map(str.rjust, cells, (max(len(key), 9) for key in row))))
        if overlaps := self.overlaps_percent():
            shares = ("no common length" if each is None else f"{each:.2f}%" for each in overlaps)
            lines.append(f"Least overlap: {', '.join(shares)}")
        lines.append(f"Limits: {_in_words(self.agility)}")
        if isinstance(self.plan, StripsPlan):
            lines.append(f"Peaks:  {_in_words(self.plan.peak)}")
        return "\n".join([*lines, *map(str, self.files.values())])


def _in_words(agility: Agility) -> str:
    return "{:.3g} °/s, {:.3g} °/s², {:.3g} N m s".format(*vars(agility).values())
