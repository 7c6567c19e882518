"""PLY and glTF, through trimesh. Each is checked first for what trimesh would pass over."""

import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from groundsim.numerics.arrays import Array
from groundsim.shapes.surface import Finish
from hil.formats.mesh.folder import read_beside
from hil.formats.mesh.part import LUMINANCE, Part, check_count, grey_of_srgb, mean_of_texture
from onboard.interface.errors import InputError, require

DIELECTRIC = 0.04  # the specular part of whatever is not metal, in glTF
_TRIANGLE_FAN = 6
_PACKED = re.compile("draco|meshopt|quantization|instancing")  # in an extension's name


def read_ply(data: bytes) -> list[Part]:
    header, end, body = data.removeprefix(b"\xef\xbb\xbf").partition(b"end_header")
    require(header.startswith(b"ply") and end, "it is not PLY")
    counts = dict(re.findall(rb"(?m)^element\s+(\w+)\s+(\d{1,18})", header))
    faces = int(counts.get(b"face", 0))
    require(faces, "it has points but no faces; make a surface of it, as MeshLab can")
    check_count(faces)
    # A comment may be in any encoding, and may name a texture that the colours do not need.
    header = re.sub(rb"(?m)^(comment|obj_info)\b.*\n", b"", header)
    [mesh] = _load(header + end + body, "ply", {}).geometry.values()
    require(len(getattr(mesh, "faces", ())) >= faces, "it is cut short")
    has_colours = getattr(mesh.visual, "kind", None) in ("face", "vertex")
    albedos = grey_of_srgb(mesh.visual.face_colors) if has_colours else 1.0
    return [Part(_corners(mesh), _finishes(albedos, 0.0, Finish().roughness))]


def read_gltf(data: bytes, path: Path) -> list[Part]:
    is_binary = data.startswith(b"glTF")
    text = data[20 : 20 + int.from_bytes(data[12:16], "little")] if is_binary else data
    try:
        files = _checked_references(json.loads(text), path)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError):
        raise InputError("it is not glTF, or it is cut short") from None
    scene = _load(data.removeprefix(b"\xef\xbb\xbf"), "glb" if is_binary else "gltf", files)
    placed = [(scene.geometry[name], matrix) for matrix, name in _instances(scene)]
    meshes = [each for each in placed if isinstance(each[0], trimesh.Trimesh)]
    check_count(sum(len(mesh.faces) for mesh, _ in meshes))
    return [_gltf_part(mesh, matrix) for mesh, matrix in meshes]


def _checked_references(tree: dict[str, Any], path: Path) -> dict[str, bytes]:
    """The files that it names, which are all that trimesh can then read."""
    require(str(tree["asset"]["version"]).startswith("2"), "only glTF 2 is read; export it again")
    for extension in (*tree.get("extensionsUsed", ()), *tree.get("extensionsRequired", ())):
        require(not _PACKED.search(extension), f"it uses {extension:.60}; export it without that")
    for accessor in tree.get("accessors", ()):
        whole = "bufferView" in accessor and "sparse" not in accessor
        require(whole, "it has sparse or compressed data; export it without those")
    modes = [each.get("mode") for mesh in tree.get("meshes", ()) for each in mesh["primitives"]]
    require(_TRIANGLE_FAN not in modes, "it has triangle fans; export it as triangles")
    morphed = (each.get("weights", ()) for key in ("meshes", "nodes") for each in tree.get(key, ()))
    require(not any(map(any, morphed)), "it has morph targets in use; apply them, and export it")
    files = {}
    for kind in ("buffers", "images"):
        for uri in (each.get("uri", "data:") for each in tree.get(kind, ())):
            if not uri.startswith("data:"):
                content = read_beside(path, uri)
                require(content is not None, f"it needs {uri!r:.200}, which is not in its folder")
                files[uri] = content or b""
    return files


def _load(data: bytes, kind: str, files: dict[str, bytes]) -> Any:
    resolver: Any = files
    try:
        return trimesh.load_scene(io.BytesIO(data), kind, resolver=resolver, process=False)
    except MemoryError:
        raise
    except Exception as error:  # it raises whatever its parsing happens to meet
        raise InputError(f"it is damaged or cut short ({error!r:.100})") from None


def _instances(scene: Any) -> Iterator[tuple[Array, str]]:
    try:
        yield from (scene.graph[node] for node in scene.graph.nodes_geometry)
    except (ValueError, KeyError):
        raise InputError("its nodes do not form a tree") from None


def _corners(mesh: Any) -> Array:
    faces, vertices = np.asarray(mesh.faces), np.asarray(mesh.vertices, float)
    require(((faces >= 0) & (faces < len(vertices))).all(), "a face has a vertex that is not there")
    return vertices[faces].reshape(-1, 3, 3)


def _gltf_part(mesh: Any, matrix: Array) -> Part:
    corners, visual = _corners(mesh) @ matrix[:3, :3].T + matrix[:3, 3], mesh.visual
    material = getattr(visual, "material", None)
    if material is None:
        base = visual.face_colors[:, :3] @ LUMINANCE / 255 if visual.kind else 1.0
        return Part(corners, _finishes(base, 0.0, Finish().roughness))
    colour, texture = material.baseColorFactor, material.baseColorTexture
    base = 1.0 if colour is None else colour[:3] @ LUMINANCE / 255
    base *= 1.0 if texture is None else mean_of_texture(texture)
    if (tints := visual.vertex_attributes.get("color")) is not None:
        tints = trimesh.visual.color.to_float(tints)[:, :3] @ LUMINANCE
        base = base * tints[mesh.faces].mean(axis=1)
    factors = material.metallicFactor, material.roughnessFactor
    metal, rough = (1.0 if each is None else each for each in factors)
    if (picture := material.metallicRoughnessTexture) is not None:
        _, of_rough, of_metal = np.mean(picture.convert("RGB").resize((64, 64)), axis=(0, 1)) / 255
        metal, rough = metal * of_metal, rough * of_rough
    albedo, specular = (
        (1 - metal) * (1 - DIELECTRIC) * base,
        (1 - metal) * DIELECTRIC + metal * base,
    )
    return Part(corners, _finishes(albedo, specular, rough**2), material.name)


def _finishes(albedo: Array | float, specular: Array | float, roughness: float) -> Array:
    return np.stack(np.broadcast_arrays(albedo, specular, roughness), axis=-1)
