"""Wavefront OBJ, with its materials.

trimesh is not used for these. It misplaces the relative indices of a file with several objects, and
fills in the notches of a concave face.
"""

import io
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from mapbox_earcut import triangulate_float64
from PIL import Image

from groundsim.numerics.arrays import Array, perpendiculars, unit
from groundsim.shapes.surface import Finish
from hil.console import notice
from hil.formats.files.reading import about
from hil.formats.mesh.folder import read_beside
from hil.formats.mesh.part import LUMINANCE, Part, check_count, mean_of_texture
from hil.formats.text.numerals import number
from hil.formats.text.reading import as_text
from onboard.interface.errors import InputError, require

Polygons = dict[tuple[str | None, int], list[int]]  # by material and size: their vertices' places

_FREE_FORM = ("surf", "cstype")


def read_obj(data: bytes, path: Path) -> list[Part]:
    vertices, polygons, libraries = _parse(as_text(data))
    finishes: dict[str | None, Finish] = {}
    for library in libraries:
        finishes |= _read_library(path, library)
    if unknown := sorted({name for name, _ in polygons if name and name not in finishes}):
        notice(f"{path}: no .mtl file gives {', '.join(unknown):.200}, so taking matt white.")
    parts = []
    for (material, size), places in polygons.items():
        require(
            0 <= min(places) <= max(places) < len(vertices), "a face has a vertex that is not there"
        )
        corners = _triangles(vertices[places].reshape(-1, size, 3))
        parts.append(Part(corners, finishes.get(material, Finish()), material))
    return parts


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """Each one's line, its keyword and the rest."""
    for line, whole in enumerate(io.StringIO(text.replace("\\\n", " ")), start=1):
        if words := whole.split(None, 1):
            yield line, words[0].lower(), words[1].strip() if words[1:] else ""


def _parse(text: str) -> tuple[Array, Polygons, list[str]]:
    coordinates: list[float] = []
    polygons: Polygons = defaultdict(list)
    material, libraries, triangles = None, [], 0
    for line, keyword, rest in _statements(text):
        try:
            if keyword == "v":
                x, y, z = map(float, rest.replace(",", ".").split()[:3])
                coordinates += x, y, z
            elif keyword == "f":
                named = [int(each.partition("/")[0]) for each in rest.partition("#")[0].split()]
                if len(named) < 3:
                    raise ValueError
                count = len(coordinates) // 3  # from which a negative number counts back
                polygons[material, len(named)] += [k + count if k < 0 else k - 1 for k in named]
                check_count(triangles := triangles + len(named) - 2)
        except InputError:
            raise
        except ValueError:
            raise InputError(
                f"line {line}: {keyword} needs three numbers, not {rest!r:.60}"
            ) from None
        if keyword == "usemtl":
            material = rest
        elif keyword == "mtllib" and rest not in libraries:
            libraries.append(rest)
        elif keyword in _FREE_FORM:
            raise InputError(f"line {line}: it has curved surfaces; export it as polygons")
    return np.reshape(coordinates, (-1, 3)), polygons, libraries


def _triangles(polygons: Array) -> Array:
    """Of polygons that all have the same number of corners."""
    size = polygons.shape[1]
    fans = polygons[:, [(0, k, k + 1) for k in range(1, size - 1)]]
    areas = np.cross(fans[:, :, 1] - fans[:, :, 0], fans[:, :, 2] - fans[:, :, 0])
    normals = areas.sum(axis=1)
    concave = (np.einsum("pki,pi->pk", areas, normals) < 0).any(axis=1)
    cut = map(_ears, polygons[concave], normals[concave])
    return np.concatenate([fans[~concave].reshape(-1, 3, 3), *cut])


def _ears(polygon: Array, normal: Array) -> Array:
    flat = polygon @ perpendiculars(unit(normal)).T
    return polygon[triangulate_float64(flat, np.array([len(flat)], np.uint32))].reshape(-1, 3, 3)


def _read_library(mesh: Path, names: str) -> dict[str | None, Finish]:
    """`names` is one file's name, which may hold spaces, or else several."""
    found = {names: read_beside(mesh, names)}
    if found[names] is None:
        found = {name: read_beside(mesh, name) for name in names.split()}
    finishes: dict[str | None, Finish] = {}
    for name, data in found.items():
        with about(name):
            materials: dict[str, dict[str, str]] = {}
            keys: dict[str, str] = {}
            for _, keyword, rest in _statements(as_text(data) if data and data.strip() else ""):
                keys = materials.setdefault(rest, {}) if keyword == "newmtl" else keys
                keys[keyword] = rest
            finishes |= {each: _finish(mesh, keys) for each, keys in materials.items()}
    return finishes


def _finish(mesh: Path, keys: dict[str, str]) -> Finish:
    def grey(key: str, usual: float) -> float:
        words = keys[key].partition("#")[0].split() if key in keys else [str(usual)]
        values = [number(each, f"check {key} of {keys['newmtl']!r}") for each in words]
        return max(float(np.resize(values, 3) @ LUMINANCE), 0.0)

    albedo = grey("kd", 1.0) * (_texture(mesh, keys["map_kd"]) if "map_kd" in keys else 1.0)
    specular = grey("ks", 0.0) if keys.get("illum") not in ("0", "1") else 0.0
    # Phong's exponent gives the slope of the surface.
    return Finish(albedo, specular, math.sqrt(2 / (grey("ns", 48.0) + 2)))


def _texture(mesh: Path, statement: str) -> float:
    name = statement.split()[-1] if statement.startswith("-") else statement  # after any options
    try:
        return mean_of_texture(Image.open(io.BytesIO(read_beside(mesh, name) or b"")))
    except (OSError, Image.DecompressionBombError):
        notice(
            f"{mesh}: the texture {name!r:.200} is missing or unreadable, so taking it as white."
        )
        return 1.0
