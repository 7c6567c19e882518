"""What both methods are asked, what they answer, and how they refuse."""

from dataclasses import dataclass
from typing import Literal

from onboard.interface.errors import InputError, require

MAX_COUNT = 100
MIN_LENGTH_KM, MAX_LENGTH_KM = 1.0, 20_000.0


@dataclass(frozen=True)
class StripsRequest:
    """Strips side by side along the ground track. Each after the first steps toward the track."""

    latitude_deg: float  # of the centre of the first strip's first line
    offset_km: float  # of that point from the ground track, positive to the left
    length_km: float
    fov_deg: float
    count: int = 2
    overlap_percent: float = 5.0  # the least, of the narrower neighbour's width on the ground
    direction: Literal["descending", "ascending"] = "descending"
    settle_s: float = 3.0  # on the scan's own motion, before the camera starts
    max_off_nadir_deg: float = 60.0  # of the line's centre, while the camera is on

    def __post_init__(self) -> None:
        ranges = {
            "latitude_deg": (-90, 90),
            "offset_km": (-10_000, 10_000),
            "length_km": (MIN_LENGTH_KM, MAX_LENGTH_KM),
            "fov_deg": (0.01, 120),
            "count": (1, MAX_COUNT),
            "overlap_percent": (0, 90),
            "settle_s": (0, 300),
            "max_off_nadir_deg": (1, 90),
        }
        for name, (low, high) in ranges.items():
            require(low <= getattr(self, name) <= high, f"{name} must be from {low:g} to {high:g}")

    @property
    def side(self) -> float:
        """1 if the first strip is on the track or to its left, or else -1."""
        return 1.0 if self.offset_km >= 0 else -1.0


@dataclass(frozen=True)
class Strip:
    """When the camera is on, and the attitude halfway through.

    The angles are the paper's: from axes along track, left and up, pitch about y, then roll about
    x, then yaw about z. Looking forward is negative pitch, and looking left is positive roll.
    """

    start_s: float
    end_s: float
    pitch_deg: float
    roll_deg: float
    yaw_deg: float


class Obstacle(InputError):
    """A limit that a well-formed request breaks."""


class OutOfReach(Obstacle):
    """A latitude that the orbit does not bring the first line to."""

    def __init__(self, low_deg: float, high_deg: float, nearest_deg: float) -> None:
        super().__init__(
            f"on this orbit the first line can lie only from {low_deg:.2f}° to {high_deg:.2f}° "
            "of latitude"
        )
        self.nearest_deg = nearest_deg


def beyond_horizon() -> Obstacle:
    return Obstacle("the camera would have to look beyond the horizon")


def too_oblique(request: StripsRequest) -> Obstacle:
    return Obstacle(
        "the camera would have to look further off nadir than "
        f"max_off_nadir_deg = {request.max_off_nadir_deg:g}"
    )
