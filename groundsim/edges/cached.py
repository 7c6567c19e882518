"""A target as flight code has it: with occlusion maps and an edge model in place of its mesh."""

import hashlib
from dataclasses import fields, replace
from functools import cache
from pathlib import Path

import msgpack
import numpy as np

from groundsim.shapes.occlusion import occlusion_of
from groundsim.shapes.surface import Surface
from groundsim.shapes.target import MeshedTarget, surface_of
from onboard.interface import edges
from onboard.interface.cache import read_cached, write_cached
from onboard.interface.edges import EdgeModel
from onboard.interface.errors import require
from onboard.interface.occlusion import pack
from onboard.interface.schema import build, plain
from onboard.interface.target import Target


def without_mesh(target: Target) -> Target:
    """A landmark that has a map already keeps it."""
    if not isinstance(target, MeshedTarget):
        return target
    require(
        target.landmark or target.mesh.edges,
        "the target has no landmarks, and its [mesh] has edges = false, so nothing can be tracked",
    )
    landmarks = (
        replace(each, occlusion=each.occlusion or pack(occlusion_of(each, target.surface)))
        for each in target.landmark
    )
    kept = {each.name: getattr(target, each.name) for each in fields(Target)}
    kept["edges"] = edge_model_of(surface_of(target)) if target.mesh.edges else None
    kept["landmark"] = tuple(landmarks)
    return Target(**kept)


def edge_model_of(surface: Surface) -> EdgeModel:
    """It is prepared once for each shape. Of the finishes, only which are alike matters."""
    alike = np.unique(surface.finishes[:, 0], return_inverse=True)[1]
    content = b"".join(each.tobytes() for each in (surface.vertices, surface.faces, alike))
    name = f"edges-{_recipe()}/{hashlib.sha256(content).hexdigest()[:32]}"
    if kept := read_cached(name):
        return build(EdgeModel, msgpack.unpackb(kept))
    from groundsim.edges.prepare import prepare

    model = prepare(surface)
    write_cached(name, msgpack.packb(plain(model)))
    return model


@cache
def _recipe() -> str:
    sources = [*sorted(Path(__file__).parent.glob("*.py")), Path(edges.__file__)]
    return hashlib.sha256(b"".join(each.read_bytes() for each in sources)).hexdigest()[:16]
