"""A bundle: the flight program with its kernels already compiled, for a board with no compiler."""

import importlib.metadata
import py_compile
import re
import sys
import tempfile
from pathlib import Path

import onboard
from hil.toolchain import zig
from hil.toolchain.cpus import Cpu
from hil.toolchain.objects import PARTS, kernel_objects, object_of
from onboard.interface.errors import require
from onboard.interface.software import flight_software_id
from onboard.kernels.compiler.python_call import python_call
from onboard.kernels.entries import BUNDLED, SOFTWARE_SYMBOL
from onboard.kernels.signature import python_symbol_of
from onboard.runtime.warm import ENTRIES

REQUIREMENTS = "requirements.txt"
NEEDED = "msgpack", "numpy", "pyserial", "pyzmq", "videodev2"
_PACKAGE = Path(onboard.__file__).parent


def bundle_files(cpu: Cpu) -> dict[Path, bytes]:
    """By their paths within it."""
    require(
        cpu.has_linux, f"a bundle needs Linux and Python, so for the {cpu.name} use the library"
    )
    paths = (each for each in _PACKAGE.rglob("*.*") if "__pycache__" not in each.parts)
    files = {each.relative_to(_PACKAGE.parent): each.read_bytes() for each in sorted(paths)}
    files |= dict(_bytecode(path) for path in files if path.suffix == ".py")
    files[BUNDLED.relative_to(_PACKAGE.parent)] = _shared_library(cpu)
    return files | {Path(REQUIREMENTS): _requirements().encode()}


def _bytecode(path: Path) -> tuple[Path, bytes]:
    """For a board with this release of Python, which may have nowhere to write its own."""
    with tempfile.NamedTemporaryFile() as kept:
        mode = py_compile.PycInvalidationMode.UNCHECKED_HASH  # the library checks the source
        py_compile.compile(str(_PACKAGE.parent / path), kept.name, str(path), True, 0, mode)
        name = f"{path.stem}.{sys.implementation.cache_tag}.pyc"
        return path.parent / "__pycache__" / name, Path(kept.name).read_bytes()


def _shared_library(cpu: Cpu) -> bytes:
    """It takes libm and Python's functions from the process, so it suits any release of either."""
    name = flight_software_id()
    texts = [python_call(entry, cpu.address_bits) for entry in ENTRIES]
    texts.append(f'@{SOFTWARE_SYMBOL} = constant [{len(name) + 1} x i8] c"{name}\\00"')
    objects = kernel_objects(cpu, PARTS)
    objects["python.o"] = object_of(cpu, texts, map(python_symbol_of, ENTRIES))
    nothing = {"nothing.o": object_of(cpu, (), ())}
    for needed in ("libm.so.6", *["libgcc_s.so.1"] * (cpu.address_bits == 32)):
        objects[needed] = zig.link(nothing, "-shared", f"-soname={needed}")  # so that it is loaded
    return zig.link(objects, "-shared", "-Bsymbolic", "--gc-sections", "--strip-all")


def _requirements() -> str:
    stated = importlib.metadata.requires("peewit") or ()
    lines = [each for each in stated if re.split(r"\W", each)[0] in NEEDED]
    return "".join(f"{line}\n" for line in ["# Written by Peewit", *lines])
