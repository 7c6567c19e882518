"""A target that has a mesh. The simulator draws the mesh, and flight code has only its edges."""

from dataclasses import dataclass, field

from groundsim.shapes.surface import NOTHING, Surface
from onboard.interface.errors import require
from onboard.interface.schema import NOT_A_KEY, Vector
from onboard.interface.target import WITHOUT_EDGES, Target

SMOOTHEST = 0.02  # a narrower glint would need the Sun's own width


@dataclass(frozen=True, kw_only=True)
class _Overrides:
    """Each that is given replaces what the mesh's file says."""

    albedo: float | None = None
    specular: float | None = None
    roughness: float | None = None

    def __post_init__(self) -> None:
        shares = self.albedo or 0.0, self.specular or 0.0
        require(
            min(shares) >= 0 and sum(shares) <= 1,
            "albedo and specular cannot be negative, and add up to at most 1",
        )
        require(
            self.roughness is None or SMOOTHEST <= self.roughness <= 1,
            f"roughness must be from {SMOOTHEST} to 1",
        )


@dataclass(frozen=True, kw_only=True)
class Material(_Overrides):
    name: str  # in the mesh's file


@dataclass(frozen=True, kw_only=True)
class Mesh(_Overrides):
    """Its own finish is for every face, and each `material` then prevails for its faces."""

    file: str
    unit: str | None = None
    origin_m: Vector = (0.0, 0.0, 0.0)  # the target's origin, in the file's axes
    material: tuple[Material, ...] = ()
    edges: bool = True  # it is tracked by them, besides any landmarks


@dataclass(frozen=True, kw_only=True)
class MeshedTarget(Target):
    mesh: Mesh
    surface: Surface = field(metadata=NOT_A_KEY, compare=False)  # as read from the mesh's file

    def __post_init__(self) -> None:
        require(not self.edges, "give [mesh] or [edges], and not both")
        for key in WITHOUT_EDGES:
            require(self.mesh.edges or not getattr(self, key), f"{key} needs the mesh's edges")
        super().__post_init__()

    @property
    def has_mesh(self) -> bool:
        return True


def surface_of(target: Target) -> Surface:
    """Its mesh and its boxes together."""
    return (target.surface if isinstance(target, MeshedTarget) else NOTHING).with_boxes(target.box)
