"""What the tracker knows after a frame."""

import math
from typing import Annotated, cast

import numpy as np

from onboard.interface import messages
from onboard.interface.edges import LISTED
from onboard.interface.messages import Status
from onboard.kernels.compiled import kernel
from onboard.kernels.record import Bytes, Floats, Record, Singles, dtype_of
from onboard.kernels.vector import norm, vec
from onboard.vision.geometry.model import LANDMARKS
from onboard.vision.geometry.newton import Fit, miss2
from onboard.vision.geometry.pose import Pose

SEARCHING, COASTING, TRACKING = 0, 1, 2
STATUSES: tuple[Status, ...] = ("searching", "coasting", "tracking")
EDGE_SLOTS = "edge_slots"


class Report(Record):
    status: int
    t_s: float
    ambiguous: bool
    aliased: bool
    pose: Pose
    velocity: Annotated[Floats, 3]
    rate: Annotated[Floats, 3]
    covariance: Annotated[Floats, 12, 12]
    count: int
    rms_px: float
    edge_count: int  # of those that were found
    edge_view: int
    edges: Annotated[Bytes, EDGE_SLOTS]  # what became of each point of that view
    measured: Annotated[Singles, LANDMARKS, 3]  # each one's place in the target, and its pixel


@kernel
def is_too_uncertain(report: Report) -> bool:
    """Whether poses 3°, or 2% of the range, away are within three standard deviations."""
    shift2 = angle2 = 0.0
    for i in range(3):
        shift2, angle2 = shift2 + report.covariance[i, i], angle2 + report.covariance[3 + i, 3 + i]
    range_m = norm(vec(report.pose.position))
    return 3.0 * math.sqrt(angle2) > math.radians(3.0) or 3.0 * math.sqrt(shift2) > 0.02 * range_m


@kernel
def report_matches(report: Report, fit: Fit) -> None:
    report.count, total = 0, 0.0
    for i, match in enumerate(fit.matches):
        if match.used:
            row = report.measured[report.count]
            row[0], row[1], row[2] = i, match.spot.u, match.spot.v
            report.count += 1
            total += miss2(match)
    report.rms_px = math.sqrt(total / report.count)


_LAYOUT = dtype_of(Report)
_UPPER = np.triu_indices(6)


class Estimate:
    """One frame's result. It is a copy, which later frames leave alone, read only on demand.

    While `status` is "searching" there is no pose, and the arrays hold NaN.
    """

    __slots__ = ("_bytes",)

    def __init__(self, snapshot: bytes) -> None:
        self._bytes = snapshot

    def __repr__(self) -> str:
        return f"<Estimate {self.status}, position_m={self.position_m}, q={self.quaternion}>"

    @property
    def status(self) -> Status:
        """It is "tracking" if this frame corrected the pose, and "coasting" if it is predicted."""
        return STATUSES[self._report.status]

    @property
    def ambiguous(self) -> bool:
        """Another pose explains the image as well."""
        return bool(self._report.ambiguous)

    @property
    def aliased(self) -> bool:
        """The target turns too far between frames for its rate to be trusted."""
        return bool(self._report.aliased)

    @property
    def position_m(self) -> Floats:
        """The target's origin, in camera axes."""
        return self._if_known(self._report.pose.position)

    @property
    def quaternion(self) -> Floats:
        """Camera from target: Hamilton, scalar first."""
        return self._if_known(self._report.pose.quaternion)

    @property
    def velocity_m_s(self) -> Floats:
        """In camera axes."""
        return self._if_known(self._report.velocity)

    @property
    def rate_rad_s(self) -> Floats:
        """Relative to the camera, in target axes."""
        return self._if_known(self._report.rate)

    @property
    def covariance(self) -> Floats:
        """12×12, over position, attitude (a rotation vector in camera axes), velocity and rate."""
        return self._if_known(self._report.covariance)

    @property
    def landmarks(self) -> list[int]:
        """Those measured in this frame, by their place in the target."""
        return self._measured(self._report.count)[:, 0].astype(int).tolist()

    @property
    def pixels(self) -> Floats:
        """Where they were measured: a row (u, v) for each of `landmarks`."""
        return self._measured(self._report.count)[:, 1:].astype(float)

    @property
    def edge_count(self) -> int:
        """How many points of a mesh's edges were measured in this frame."""
        return int(self._report.edge_count)

    @property
    def rms_px(self) -> float:
        """The RMS distance from where the pose puts the landmarks, or with none, the edges."""
        return float(self._report.rms_px) if self.landmarks or self.edge_count else math.nan

    @property
    def _report(self) -> Report:
        return cast(Report, np.frombuffer(self._bytes, _LAYOUT, 1)[0])

    def _measured(self, count: int) -> Singles:
        return np.ndarray((count, 3), np.float32, self._bytes, _LAYOUT.itemsize)

    def _if_known(self, value: Floats) -> Floats:
        return np.full_like(value, np.nan) if self.status == "searching" else value.copy()


def as_message(estimate: Estimate, frame: int) -> messages.Pose:
    # Taking the fields all at once is several times as fast as asking numpy for each.
    status, t_s, ambiguous, aliased, pose, velocity, rate, covariance, count, rms, *of_edges = (
        np.frombuffer(estimate._bytes, _LAYOUT, 1).item()
    )
    edge_count, edge_view, *_ = of_edges
    if status == SEARCHING:
        return messages.Pose(frame, t_s, "searching")
    sigmas = np.sqrt(covariance.diagonal()[6:]).tolist()
    measured = estimate._measured(count).tolist()
    return messages.Pose(
        frame,
        t_s,
        STATUSES[status],
        ambiguous,
        aliased,
        position_m=tuple(pose[0].tolist()),
        quaternion=tuple(pose[1].tolist()),
        velocity_m_s=tuple(velocity.tolist()),
        rate_rad_s=tuple(rate.tolist()),
        covariance=tuple(covariance[_UPPER].tolist()),
        velocity_sigma_m_s=tuple(sigmas[:3]),
        rate_sigma_rad_s=tuple(sigmas[3:]),
        landmarks=tuple([int(place) for place, _, _ in measured]),
        pixels=tuple([(u, v) for _, u, v in measured]),
        rms_px=rms if count or edge_count else None,
        edge_view=edge_view if edge_count else None,
        edges=estimate._bytes[-LISTED:] if edge_count else None,
    )
