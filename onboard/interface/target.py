"""The shape of the craft that the camera watches."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from onboard.interface.edges import EdgeModel
from onboard.interface.errors import require
from onboard.interface.occlusion import unpack
from onboard.interface.schema import Vector, check_sigmas

MAX_LANDMARKS = 256
MAX_BOXES = 16
WITHOUT_EDGES: dict[str, Any] = dict.fromkeys(
    ("edges", "keypoint", "mesh_sigma_mm", "search_percent")
)
SIGMA_LIMITS = {
    "landmark_sigma_mm": 1000,
    "tip_sigma_mm": 1000,
    "mesh_sigma_mm": 1000,
    "scale_sigma_percent": 50,
    "center_of_mass_sigma_mm": 10_000,
    "inertia_sigma_percent": 50,
}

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
    # None is the default of each of these, so that software which lacks them is not sent them.
    light: Literal["own", "sun"] | None = None
    albedo: float | None = None  # of one that the Sun lights
    intensity_w_sr: float | None = None  # of an LED, on its axis
    beam_deg: float | None = None  # and the full angle at which that has fallen to half
    occlusion: str | None = None  # from which directions a mesh hides it
    sigma_mm: float | None = None  # in place of the target's `landmark_sigma_mm`

    def __post_init__(self) -> None:
        numbers = (*self.position_m, self.radius_m, *(self.root_m or ()), *(self.normal or ()))
        require(np.isfinite(numbers).all(), f"{self.name!r} holds NaN or infinity")
        require(self.radius_m >= 0, f"{self.name!r} has a negative radius_m")
        require(self.normal is None or any(self.normal), f"{self.name!r} has a normal of zero")
        require(
            self.kind != "tip" or self.root_m not in (None, self.position_m),
            f"the tip {self.name!r} needs root_m, the other end of its rod",
        )
        check_sigmas(self, {"sigma_mm": SIGMA_LIMITS["landmark_sigma_mm"]})
        self._check_light()
        if self.occlusion is not None:
            unpack(self.occlusion)

    def _check_light(self) -> None:
        name, is_led = repr(self.name), self.intensity_w_sr is not None
        require(
            self.albedo is None or (self.is_sunlit and 0 <= self.albedo <= 1),
            f'the albedo of {name} must be from 0 to 1, and needs light = "sun"',
        )
        require(
            not is_led or (self.kind, self.polarity, self.is_sunlit) == ("spot", "bright", False),
            f'{name} has intensity_w_sr, so it must be a bright spot, without light = "sun"',
        )
        require(0 <= (self.intensity_w_sr or 0) <= 1e6, f"{name} needs 0 to 1e6 for intensity_w_sr")
        require(
            self.beam_deg is None or (is_led and self.normal and 1 <= self.beam_deg <= 170),
            f"the beam_deg of {name} must be from 1 to 170, and needs intensity_w_sr and a normal",
        )

    @property
    def is_sunlit(self) -> bool:
        return self.light == "sun"

    @property
    def is_sunlit_ball(self) -> bool:
        """Only such a landmark has its light centred away from its own centre."""
        is_ball = self.kind == "spot" and self.normal is None
        return is_ball and self.is_sunlit and self.polarity == "bright"


@dataclass(frozen=True)
class Keypoint:
    """A place on a mesh that a hint can name, such as a corner. It is never looked for."""

    name: str
    position_m: Vector

    def __post_init__(self) -> None:
        require(np.isfinite(self.position_m).all(), f"{self.name!r} holds NaN or infinity")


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
    landmark_sigma_mm: float | None = None  # of each coordinate of each landmark
    tip_sigma_mm: float | None = None  # by which all the rods may look longer or shorter alike
    scale_sigma_percent: float | None = None
    center_of_mass_sigma_mm: float | None = None  # of the origin, on each axis
    inertia_sigma_percent: float | None = None  # of each moment
    edges: EdgeModel | None = None  # made from its mesh
    keypoint: tuple[Keypoint, ...] | None = None
    mesh_sigma_mm: float | None = None  # by which the real edges may be off the mesh's
    search_percent: float | None = None  # of a frame period on a desktop core, for their search

    def __post_init__(self) -> None:
        check_sigmas(self, SIGMA_LIMITS)
        require(len(self.box) <= MAX_BOXES, f"a target has at most {MAX_BOXES} boxes")
        if self.inertia_kg_m2 is not None:
            inertia_matrix(self.inertia_kg_m2)
        else:
            require(not self.inertia_sigma_percent, "inertia_sigma_percent needs inertia_kg_m2")
        require(
            self.has_mesh or not self.keypoint, "a keypoint needs a [mesh], tracked by its edges"
        )
        require(self.has_mesh or not self.mesh_sigma_mm, "mesh_sigma_mm needs a [mesh]")
        require(self.has_mesh or not self.search_percent, "search_percent needs a [mesh]")
        require(
            self.search_percent is None or 0.1 <= self.search_percent <= 100,
            "search_percent must be from 0.1 to 100",
        )
        self._check_names()
        if self.landmark or not self.has_mesh:
            self._check_landmarks()

    def _check_names(self) -> None:
        count, names, points = len(self.names), self.names, self.named_points_m
        require(count <= MAX_LANDMARKS, f"{count} landmarks are over the limit of {MAX_LANDMARKS}")
        for i, name in enumerate(names):
            require(name not in names[:i], f"two landmarks are named {name!r}")
            apart = np.abs(points[:i] - points[i]).sum(axis=1)
            require(apart.all(), f"{name!r} is at the same position as an earlier landmark")

    def _check_landmarks(self) -> None:
        count, points = len(self.landmark), self.points_m
        require(count >= 4, f"a pose needs at least four landmarks, and the target has {count}")
        spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
        require(spread[1] > 1e-3 * spread[0], "the landmarks lie on one line, so fix no attitude")

    def by_landmarks(self) -> "Target":
        """Without its edges, if it can be tracked without them."""
        return replace(self, **WITHOUT_EDGES) if self.landmark else self

    @property
    def has_mesh(self) -> bool:
        return self.edges is not None

    @property
    def names(self) -> list[str]:
        """Of its landmarks, and then of its keypoints."""
        return [each.name for each in self.landmark] + [each.name for each in self.keypoint or ()]

    @property
    def named_points_m(self) -> NDArray[np.float64]:
        return np.vstack([self.points_m, *(each.position_m for each in self.keypoint or ())])

    @property
    def points_m(self) -> NDArray[np.float64]:
        return np.array([landmark.position_m for landmark in self.landmark], float).reshape(-1, 3)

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
