"""Drawing a target's edge model on a frame."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from groundsim.numerics.arrays import Array
from onboard.interface.edges import POINT_STEP, WIDTH_STEP, EdgeModel
from onboard.interface.messages import UNTRIED, Pose

DASH = 0.4  # of the length of edge that a point stands for, on each side of it


class Dashes(NamedTuple):
    ends: Array  # two for each, in camera axes
    outcomes: NDArray[Any]  # UNTRIED, FOUND or REJECTED


_tables = lru_cache(2)(EdgeModel.tables)


def dashes_of(model: EdgeModel, pose: Pose) -> Dashes:
    """One for each point of the view that the pose names, or else of the nearest view."""
    points, views, _ = _tables(model)
    rotation = Rotation.from_quat(pose.quaternion, scalar_first=True)
    sight = rotation.apply(pose.position_m, inverse=True) + model.center_m
    named = pose.edge_view is not None and pose.edges and 0 <= pose.edge_view < len(views)
    view = views[pose.edge_view if named else (views["axes"][:, 2] @ sight).argmax()]
    count = int(view["count"])
    outcomes = (pose.edges if named else None) or b""
    listed = points[view["points"][:count]]
    half = listed["tangent"] * (DASH * WIDTH_STEP * view["lengths"][:count, None] ** 2.0)
    ends = listed["position"][:, None] + half[:, None] * [[-1], [1]]
    ends = model.center_m + ends * POINT_STEP * model.radius_m
    return Dashes(
        ends @ rotation.as_matrix().T + pose.position_m,
        np.frombuffer(outcomes[:count].ljust(count, bytes([UNTRIED])), np.uint8),
    )
