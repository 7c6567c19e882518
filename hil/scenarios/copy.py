"""`new`: an editable copy of a bundled scenario."""

import re
from pathlib import Path

from hil.formats.files.reading import File
from hil.scenarios.file import BUNDLED, bundled_names, named_files
from onboard.interface.errors import InputError, require
from onboard.interface.schema import suggestion

# How one bundled file names another beside it, and what that other is.
_NAMED_WITHIN = {"mesh": r'(?m)^file = "(.+\.obj)"', "materials": r"(?m)^mtllib (.+)"}


def new(scenario: str, folder: File) -> dict[str, Path]:
    """Copy a bundled `scenario` and its files, comments and all, and say where each is."""
    if scenario not in bundled_names():
        raise InputError(f"{scenario}: it is not bundled; {suggestion(scenario, bundled_names())}")
    source = BUNDLED / f"{scenario}.toml"
    paths = {"scenario": Path(folder) / source.name}
    texts = {"scenario": source.read_text(encoding="utf-8")}

    def add(key: str, name: str, named_in: str, beside: Path) -> None:
        paths[key] = Path(folder) / f"{scenario}-{key}{Path(name).suffix}"
        texts[named_in] = texts[named_in].replace(name, paths[key].name)
        texts[key] = (beside / name).read_text(encoding="utf-8")
        for inner, pattern in _NAMED_WITHIN.items():
            if found := re.search(pattern, texts[key]):
                add(inner, found[1], key, (beside / name).parent)

    for key, name in named_files(source).items():
        add(key, name, "scenario", BUNDLED)
    for path in paths.values():
        require(not path.exists(), f"{path}: it is already there; choose another folder")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for key, path in paths.items():
        path.write_text(texts[key], encoding="utf-8")
    return paths
