"""Building a target that has a `[mesh]` table."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from groundsim.shapes.occlusion import is_buried
from groundsim.shapes.target import Mesh, MeshedTarget
from hil.formats.mesh.load import MeshFile
from onboard.interface.errors import require
from onboard.interface.schema import build
from onboard.interface.target import Landmark, Target

SMALLEST_SHARE = 0.05  # of the landmarks' span; a smaller mesh must be in the wrong unit
_OF_THE_TARGET = {each.name for each in fields(Target)} - {each.name for each in fields(Mesh)}


@dataclass(frozen=True, kw_only=True)
class _Keys(Target):
    mesh: Mesh
    landmark: tuple[Landmark, ...] = ()

    def __post_init__(self) -> None:
        """They are checked once the mesh has been read."""


def build_meshed(
    table: dict[str, Any], place: Callable[[str], Path], opener: Callable[[Path], MeshFile]
) -> MeshedTarget:
    """Its mesh's `file` becomes a whole path, so that it can be written out anywhere."""
    for key in table["mesh"] if isinstance(table["mesh"], dict) else ():
        require(key not in _OF_THE_TARGET, f"{key} is a key of the target, so it goes above [mesh]")
    keys = build(_Keys, table)
    path = place(keys.mesh.file).absolute()
    mesh = replace(keys.mesh, file=str(path))
    target = MeshedTarget(**vars(replace(keys, mesh=mesh)), surface=opener(path).surface(mesh))
    if target.landmark:
        _check_fit(target)
    bounds = target.surface.bounds
    for each in target.keypoint or ():
        gap_m = np.max([bounds[0] - each.position_m, each.position_m - bounds[-1]])
        require(
            gap_m < np.ptp(bounds, axis=0).max(),
            f"the keypoint {each.name!r} is {gap_m:.3g} m from the mesh; check its position, "
            "which is in metres, and the mesh's unit and origin_m",
        )
    return target


def _check_fit(target: MeshedTarget) -> None:
    size_m, span_m = (
        np.ptp(each, axis=0).max() for each in (target.surface.bounds, target.points_m)
    )
    sizes = f"the mesh is {size_m:.3g} m across, and the landmarks span {span_m:.3g} m"
    require(size_m > SMALLEST_SHARE * span_m, f"{sizes}; check the mesh's unit")
    bounds, points = target.surface.bounds, target.points_m
    gap_m = np.max([bounds[0] - points.max(axis=0), points.min(axis=0) - bounds[-1]])
    require(
        gap_m < 2 * max(size_m, span_m),
        f"the landmarks are {gap_m:.3g} m from the mesh; check origin_m, which is in metres",
    )
    for each in target.landmark:
        require(
            not is_buried(each, target.surface),
            f"the landmark {each.name!r} is inside the mesh, so it can never be seen; {sizes}; "
            "check its position, and the mesh's unit and origin_m",
        )
