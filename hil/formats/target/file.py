"""Target files."""

import json
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from hil.formats.files import limits
from hil.formats.files.reading import about, read_bytes
from hil.formats.files.signature import COMMENT
from hil.formats.mesh.suffixes import MESHES, SOLIDS
from hil.formats.target.table import landmarks, table_of_points
from hil.formats.text.reading import parse_toml, read_text
from onboard.interface.edges import EdgeModel
from onboard.interface.errors import InputError, require
from onboard.interface.schema import build, keys_of
from onboard.interface.target import Target

if TYPE_CHECKING:
    from hil.formats.mesh.load import MeshFile

VERSION = 1


def load_target(path: str | PathLike[str]) -> Target:
    """Read a target's TOML file, or a CSV file of its points.

    A mesh is read too, and its edge model is prepared, or taken from the cache. Each landmark gets
    a map of the directions from which the mesh hides it.
    """
    target = read_target(Path(path))
    if type(target) is Target:
        return target
    from groundsim.edges.cached import without_mesh

    with about(path):
        return without_mesh(target)


def open_mesh(path: Path) -> "MeshFile":
    from hil.formats.mesh.load import MeshFile  # which loads much that most targets never need

    return MeshFile(path)


def read_target(path: Path, opener: Callable[[Path], "MeshFile"] = open_mesh) -> Target:
    """As the simulator needs it, with any mesh."""
    with about(path):
        require(
            path.suffix.lower() not in MESHES + SOLIDS,
            "it is a mesh; give a TOML file whose [mesh] table has its file and its unit",
        )
        text = read_text(path, limits.SETTINGS_MB)
        if path.suffix.lower() == ".toml" or re.search(r"(?i)position_m\W?\s*=", text):
            return build_target(parse_toml(text, VERSION), path.parent.joinpath, opener)
        if table := table_of_points(text):
            return Target(landmarks(table), path.stem)
        raise InputError("it is neither TOML nor CSV under a header such as name,x_mm,y_mm,z_mm")


def build_target(
    table: dict[str, Any], place: Callable[[str], Path], opener: Callable[[Path], "MeshFile"]
) -> Target:
    """`place` says where a file that it names is."""
    if isinstance(edges := table.get("edges"), dict) and "mesh" not in table:
        keys = {key: value for key, value in edges.items() if key != "file"}
        require(isinstance(edges.get("file"), str), "[edges] needs the name of its file")
        with about(path := place(edges["file"])):
            data = re.sub(rb"\A#.*\n", b"", read_bytes(path, limits.EDGES_MB))
            model = build(EdgeModel, keys | {"data": data})
            model.tables()
        table = {"landmark": []} | table | {"edges": model}
    if "mesh" not in table:
        return build(Target, table)
    from hil.formats.target.meshed import build_meshed

    return build_meshed(table, place, opener)


def write_target(path: Path, target: Target) -> None:
    """Any edge model goes in a file beside it."""

    def stated(each: object) -> dict[str, Any]:
        if isinstance(each, EdgeModel):
            (beside := path.with_suffix(".edges")).write_bytes(COMMENT.encode() + each.data)
            others = ("version", "center_m", "radius_m")
            return {"file": beside.name, **{key: getattr(each, key) for key in others}}
        return {key: value for key, value in keys_of(each).items() if value is not None}

    table = json.loads(json.dumps(target, default=stated))
    path.write_text(COMMENT + tomli_w.dumps({"version": VERSION} | table), encoding="utf-8")
