"""`new`: an editable copy of a bundled scenario."""

from pathlib import Path

from hil.formats.files.reading import File
from hil.scenarios.file import BUNDLED, bundled_names, named_files
from onboard.interface.errors import InputError, require
from onboard.interface.schema import suggestion


def new(scenario: str, folder: File) -> dict[str, Path]:
    """Copy a bundled `scenario` and its files, comments and all, and say where each is."""
    if scenario not in bundled_names():
        raise InputError(f"{scenario}: it is not bundled; {suggestion(scenario, bundled_names())}")
    source = BUNDLED / f"{scenario}.toml"
    paths, texts = {"scenario": Path(folder) / source.name}, [source.read_text(encoding="utf-8")]
    for key, name in named_files(source).items():
        paths[key] = Path(folder) / f"{scenario}-{key}{Path(name).suffix}"
        texts[0] = texts[0].replace(f'"{name}"', f'"{paths[key].name}"')
        texts.append((BUNDLED / name).read_text(encoding="utf-8"))
    for path in paths.values():
        require(not path.exists(), f"{path}: it is already there; choose another folder")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path, contents in zip(paths.values(), texts, strict=True):
        path.write_text(contents, encoding="utf-8")
    return paths
