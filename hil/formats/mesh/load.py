"""Reading a mesh's file, and making a surface of it as a target's `[mesh]` table says."""

from pathlib import Path

import numpy as np

from groundsim.numerics.arrays import Array
from groundsim.shapes.surface import Finish, Surface
from groundsim.shapes.target import SMOOTHEST, Material, Mesh
from hil.formats.files import limits
from hil.formats.files.reading import about, read_bytes
from hil.formats.mesh.obj import read_obj
from hil.formats.mesh.part import Part
from hil.formats.mesh.stl import read_stl
from hil.formats.mesh.suffixes import GLTF, MESHES, SOLIDS
from hil.formats.text.units import metres_in
from onboard.interface.errors import InputError, require
from onboard.interface.schema import suggestion

SIZES_M = 1e-3, 1e3

_CONVERT = (
    "it is a solid model, and Peewit reads meshes; export it from your CAD program as STL or glTF, "
    "or open it in FreeCAD and choose File, Export, STL Mesh"
)


class MeshFile:
    """A file's triangles. It remembers the last surface made of them, which takes seconds."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with about(path):
            self._parts = [part for part in _read(path) if len(part.corners)]
            require(self._parts, "it has no faces")
            finite = all((np.abs(part.corners) < 1e30).all() for part in self._parts)
            require(finite, "a vertex is NaN or infinite")
        self._last: tuple[Mesh, Surface] | None = None

    def surface(self, mesh: Mesh) -> Surface:
        if self._last is None or self._last[0] != mesh:
            with about(self._path):
                surface = Surface.of(self._corners_m(mesh), self._finishes(mesh))
                require(len(surface), "it has no face with three different corners")
            self._last = mesh, surface
        return self._last[1]

    def _corners_m(self, mesh: Mesh) -> Array:
        corners = np.concatenate([part.corners for part in self._parts])
        size = np.ptp(corners.reshape(-1, 3), axis=0).max()
        unit = mesh.unit or ("m" if self._path.suffix.lower() in GLTF else "")
        require(
            unit,
            f"it is {size:.4g} across, in a unit that such a file does not record; "
            'add the unit to [mesh], as in unit = "mm"',
        )
        size_m = size * metres_in(unit)
        require(
            SIZES_M[0] <= size_m <= SIZES_M[1],
            f"in {unit} it is {size_m:.4g} m across, not 1 mm to 1 km; check its unit",
        )
        return corners * metres_in(unit) - mesh.origin_m

    def _finishes(self, mesh: Mesh) -> Array:
        names = list(dict.fromkeys(part.material for part in self._parts if part.material))
        for each in mesh.material:
            advice = suggestion(each.name, names) if names else "it has none"
            require(each.name in names, f"no material is named {each.name!r}; {advice:.300}")
        finishes = np.concatenate([_finish_of(part, mesh) for part in self._parts])
        require(np.isfinite(finishes).all(), "a material holds NaN or infinity")
        albedo, specular, roughness = finishes.clip(0, 1).T
        # Exporters often give more than all of the light, since a screen does not mind.
        return np.column_stack([albedo, specular.clip(0, 1 - albedo), roughness.clip(SMOOTHEST)])


def _finish_of(part: Part, mesh: Mesh) -> Array:
    finish = np.array(np.broadcast_to(part.finish, (len(part.corners), 3)), float)
    stated: list[Mesh | Material] = [mesh, *(m for m in mesh.material if m.name == part.material)]
    for each in stated:
        if each.specular is not None:  # so that it is not cut down to suit the file's albedo
            finish[:, 0] = np.minimum(finish[:, 0], 1 - each.specular)
        for column, key in enumerate(Finish._fields):
            if getattr(each, key) is not None:
                finish[:, column] = getattr(each, key)
    return finish


def _read(path: Path) -> list[Part]:
    suffix = path.suffix.lower()
    require(suffix not in SOLIDS, _CONVERT)
    data = read_bytes(path, limits.MESH_MB)
    require(data, "the file is empty")
    require(b"ISO-10303-21" not in data[:64], _CONVERT)
    require(
        not data.startswith(b"version https://git-lfs"), "it is a Git LFS pointer; run git lfs pull"
    )
    if suffix == ".stl":
        return read_stl(data)
    if suffix == ".obj":
        return read_obj(data, path)
    if suffix not in MESHES:
        raise InputError(
            "a mesh must be .stl, .obj, .ply, .gltf or .glb; export it as one of those"
        )
    from hil.formats.mesh import library  # trimesh is slow to load

    return library.read_ply(data) if suffix == ".ply" else library.read_gltf(data, path)
