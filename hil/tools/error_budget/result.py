"""An error budget, as JSON and as a table."""

import json
from dataclasses import asdict, dataclass

NAME_WIDTH, CELL_WIDTH = 30, 22


@dataclass(frozen=True)
class Share:
    """RMS errors, with an entry for each span of range. It is None if nothing was tracked there."""

    cause: str
    position_mm: list[float | None]
    attitude_deg: list[float | None]


@dataclass(frozen=True)
class ErrorBudget:
    """The fields are the keys of its JSON; `docs/accuracy.md` describes them."""

    version: int
    software: str
    name: str
    ranges_m: list[tuple[float, float]]
    causes: list[Share]
    root_sum_square: Share
    together: Share
    claimed: Share  # the tracker's own sigmas, with every cause at work
    tracked_percent: float  # likewise

    def as_json(self) -> str:
        return json.dumps(asdict(self), indent=2, allow_nan=False)

    def __str__(self) -> str:
        spans = (_span(near, far) for near, far in self.ranges_m)
        totals = self.root_sum_square, self.together, self.claimed
        return "\n".join(
            [
                f"{self.name}: the RMS error of the pose, in rendered frames",
                " " * NAME_WIDTH + "".join(f"{span:>{CELL_WIDTH}}" for span in spans),
                *map(_row, self.causes),
                "",
                *map(_row, totals),
                f"With all causes together, {self.tracked_percent:.4g}% of frames were tracked.",
            ]
        )


def _span(*ends_m: float) -> str:
    return " to ".join(dict.fromkeys(f"{each:.3g}" for each in ends_m)) + " m"


def _row(share: Share) -> str:
    cells = (
        "not tracked" if shift is None or angle is None else f"{_digits(shift, 3)} mm {angle:8.4f}°"
        for shift, angle in zip(share.position_mm, share.attitude_deg, strict=True)
    )
    return f"{share.cause:<{NAME_WIDTH}}" + "".join(f"{cell:>{CELL_WIDTH}}" for cell in cells)


def _digits(value: float, most_places: int) -> str:
    """Two significant digits, or all those before the point."""
    places = next((k for k in range(most_places) if value >= 9.95 / 10**k), most_places)
    return f"{value:.{places}f}"
