"""The files that a mesh refers to, which must be in its own folder or below it."""

import re
from pathlib import Path
from urllib.parse import unquote

from hil.formats.files import limits
from hil.formats.files.reading import about, read_bytes
from onboard.interface.errors import require


def read_beside(mesh: Path, name: str) -> bytes | None:
    """None if there is no such file. A name may be written as Windows or a URL writes it."""
    folder, name = mesh.parent.resolve(), name.strip().strip('"').replace("\\", "/")
    spellings = [name, unquote(name)]
    with about(f"it refers to {name!r:.200}"):
        for spelling in spellings:
            local = "\0" not in spelling and not re.match(r"[A-Za-z][\w+.-]*:", spelling)
            require(
                local and (folder / spelling).resolve().is_relative_to(folder),
                "that is outside the mesh's folder; put it beside the mesh, and name it from there",
            )
        for path in (folder / spelling for spelling in spellings):
            if found := _in_any_case(path, folder):
                return read_bytes(found, limits.MESH_MB)
    return None


def _in_any_case(path: Path, folder: Path) -> Path | None:
    neighbours = sorted(path.parent.iterdir()) if path.parent.is_dir() and not path.exists() else []
    alike = [path, *(each for each in neighbours if each.name.lower() == path.name.lower())]
    inside = (each for each in alike if each.is_file() and each.resolve().is_relative_to(folder))
    return next(inside, None)
