"""`build`: the flight code for another processor, as a C library or as a bundle."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from hil.formats.files.guard import check_outputs
from hil.formats.files.reading import File
from hil.formats.files.signature import SOFTWARE
from hil.sources.opening import open_scenario
from hil.sources.options import Tracking
from hil.sources.stated import load_setup
from hil.toolchain.cpus import Cpu, cpu_named
from hil.toolchain.orders import Orders, orders_of
from hil.toolchain.zig import check_installed
from onboard.interface.errors import require

VERSION = 1
MANIFEST = "build.json"


@dataclass(frozen=True)
class Build:
    """The fields of `build.json`. A bundle's state and stack depend on what it is sent."""

    version: int
    software: str
    cpu: str
    files: list[str]
    code_bytes: int  # with the constants
    state_bytes: int | None = None
    stack_bytes: int | None = None
    pyramid_bytes: int | None = None
    search_instructions: int | None = None  # the bound that the search's caps give
    needs: list[str] | None = None  # from libm and from the compiler's own library
    model_bytes: int | None = None  # of the constants, those of an edge model

    def as_json(self) -> str:
        return json.dumps(asdict(self), indent=2)

    def __str__(self) -> str:
        sizes = {
            "code": self.code_bytes,
            "model": self.model_bytes,
            "state": self.state_bytes,
            "stack": self.stack_bytes,
            "pyramid": self.pyramid_bytes,
        }
        lines = [f"Built {' and '.join(self.files)} for the {self.cpu}."]
        lines += [f"  {name:<8}{size / 1e3:>8.1f} kB" for name, size in sizes.items() if size]
        if bound := self.search_instructions:
            lines.append(
                f"The search's caps allow it about {bound / 1e6:.0f} million instructions."
            )
        if self.needs:
            lines.append(f"It needs {', '.join(self.needs)}.")
        return "\n".join(lines)


def build(
    scenario: File | None,
    out: File,
    *,
    cpu: str,
    camera: File | None = None,
    target: File | None = None,
    changes: Mapping[str, object] | None = None,
    bundle: bool = False,
) -> Build:
    """Write `libpeewit.a` and `peewit.h`, with a scenario's camera, target, craft and program.

    `camera` and `target` in its place give a tracker alone. A `bundle` is the Python module with
    its kernels compiled, and has nothing built in.
    """
    processor, folder = cpu_named(cpu), Path(out)
    require(not bundle or not (scenario or camera or target), "a bundle has nothing built in")
    require(scenario or not changes, "--set changes a scenario, so name one")
    orders = None if bundle else _orders_from(scenario, camera, target, changes)
    _check_folder(folder, bundle)
    check_installed()
    result, files = _library(processor, orders) if orders else _bundle(processor)
    _write(folder, files | {Path(MANIFEST): f"{result.as_json()}\n".encode()})
    return result


def _orders_from(
    scenario: File | None,
    camera: File | None,
    target: File | None,
    changes: Mapping[str, object] | None,
) -> Orders:
    if scenario:
        require(not (camera or target), "give a scenario, or else --camera and --target")
        return orders_of(open_scenario(scenario, None, changes=changes))
    require(camera and target, "give a scenario, or --camera and --target, or --bundle")
    assert camera and target
    setup = load_setup(camera, target, Tracking(), live=True)
    require(setup.camera.width, f"{camera} has no frame size; add width and height to it")
    return Orders(setup)


def _library(cpu: Cpu, orders: Orders) -> tuple[Build, dict[Path, bytes]]:
    from hil.toolchain import elf
    from hil.toolchain.library import ARCHIVE, HEADER, build_library
    from hil.toolchain.search_bound import search_bound

    library = build_library(cpu, orders)
    objects = library.objects.values()
    sizes = elf.code_bytes(objects), library.state_bytes, library.stack_bytes, library.pyramid_bytes
    bound = search_bound(orders.setup) if orders.setup else None
    more = bound, elf.needed_symbols(objects), library.model_bytes or None
    result = Build(VERSION, SOFTWARE, cpu.name, [ARCHIVE, HEADER], *sizes, *more)
    return result, {Path(ARCHIVE): library.archive(), Path(HEADER): library.header.encode()}


def _bundle(cpu: Cpu) -> tuple[Build, dict[Path, bytes]]:
    from hil.toolchain.bundle import REQUIREMENTS, bundle_files

    files = bundle_files(cpu)
    size = sum(map(len, files.values()))
    return Build(VERSION, SOFTWARE, cpu.name, ["onboard", REQUIREMENTS], size), files


def _check_folder(folder: Path, bundle: bool) -> None:
    """An earlier build is replaced, and nothing else is."""
    check_outputs([], [manifest := folder / MANIFEST])
    try:
        earlier = json.loads(manifest.read_bytes())["files"]
    except (OSError, ValueError, KeyError):
        earlier = []
    for name in ("onboard", "requirements.txt") if bundle else ("libpeewit.a", "peewit.h"):
        require(
            name in earlier or not (folder / name).exists(),
            f"{folder / name}: it is already there, and no build wrote it; build somewhere else",
        )


def _write(folder: Path, files: dict[Path, bytes]) -> None:
    """Nothing is replaced until everything has been written."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder) as name:
        for path, content in files.items():
            (name / path).parent.mkdir(parents=True, exist_ok=True)
            (name / path).write_bytes(content)
        for made in Path(name).iterdir():
            if made.is_dir():
                shutil.rmtree(folder / made.name, ignore_errors=True)
            made.replace(folder / made.name)
