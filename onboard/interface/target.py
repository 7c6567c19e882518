"""The shape of the craft that the camera watches."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from onboard.interface.errors import require
from onboard.interface.schema import Vector

MAX_LANDMARKS = 64
MAX_BOXES = 16

LandmarkKind = Literal["spot", "tip"]
Inertia = Vector | tuple[Vector, Vector, Vector]


@dataclass(frozen=True)
class Landmark:
    """A ball; a disc, if it has a `normal`; or the `tip` of a lit rod that starts at `root_m`."""

    name: str
    position_m: Vector
    radius_m: float = 0.0  # zero where it is not known
    polarity: Literal["bright", "dark"] = "bright"
    kind: LandmarkKind = "spot"
    root_m: Vector | None = None
    normal: Vector | None = None  # points out of the side that can be seen

    def __post_init__(self) -> None:
        numbers = (*self.position_m, self.radius_m, *(self.root_m or ()), *(self.normal or ()))
        require(np.isfinite(numbers).all(), f"{self.name!r} holds NaN or infinity")
        require(self.radius_m >= 0, f"{self.name!r} has a negative radius_m")
        require(self.normal is None or any(self.normal), f"{self.name!r} has a normal of zero")
        require(
            self.kind != "tip" or self.root_m not in (None, self.position_m),
            f"the tip {self.name!r} needs root_m, the other end of its rod",
        )


@dataclass(frozen=True)
class Box:
    """A solid, along the target's axes, that hides the landmarks behind it."""

    center_m: Vector
    size_m: Vector

    def __post_init__(self) -> None:
        require(np.isfinite((self.center_m, self.size_m)).all(), "a box holds NaN or infinity")
        require(min(self.size_m) > 0, "a box's size_m must be positive")


@dataclass(frozen=True)
class Target:
    """With an inertia, the filter assumes free tumbling about the origin; without, any motion."""

    landmark: tuple[Landmark, ...]
    name: str = "target"
    box: tuple[Box, ...] = ()
    inertia_kg_m2: Inertia | None = None

    def __post_init__(self) -> None:
        count, names = len(self.landmark), self.names
        require(count >= 4, f"a pose needs at least four landmarks, and the target has {count}")
        require(count <= MAX_LANDMARKS, f"{count} landmarks are over the limit of {MAX_LANDMARKS}")
        require(len(self.box) <= MAX_BOXES, f"a target has at most {MAX_BOXES} boxes")
        points = self.points_m
        for i, name in enumerate(names):
            require(name not in names[:i], f"two landmarks are named {name!r}")
            apart = np.abs(points[:i] - points[i]).sum(axis=1)
            require(apart.all(), f"{name!r} is at the same position as an earlier landmark")
        spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
        require(spread[1] > 1e-3 * spread[0], "the landmarks lie on one line, so fix no attitude")
        if self.inertia_kg_m2 is not None:
            inertia_matrix(self.inertia_kg_m2)

    @property
    def names(self) -> list[str]:
        return [landmark.name for landmark in self.landmark]

    @property
    def points_m(self) -> NDArray[np.float64]:
        return np.array([landmark.position_m for landmark in self.landmark], dtype=float)

    @property
    def inertia(self) -> NDArray[np.float64] | None:
        return None if self.inertia_kg_m2 is None else inertia_matrix(self.inertia_kg_m2)


def inertia_matrix(inertia: Inertia) -> NDArray[np.float64]:
    given = np.array(inertia, dtype=float)
    matrix = np.diag(given) if given.ndim == 1 else given
    require(
        np.allclose(matrix, matrix.T) and np.linalg.eigvalsh(matrix).min() > 0,
        "inertia_kg_m2 must be three positive moments, or a symmetric positive matrix",
    )
    return matrix
