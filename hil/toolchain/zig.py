"""Zig's cross-compiler and linker, which come from PyPI."""

import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from hil.toolchain.cpus import Cpu
from onboard.interface.cache import cache_folder, read_cached, write_cached
from onboard.interface.errors import PeewitError

Files = Mapping[str, bytes]

TEMPLATES = Path(__file__).with_name("templates")
_EXTRA = "ziglang", "unicorn", "elftools"
_FLAGS = (
    *("-c", "-O2", "-g0", "-ffp-contract=off", "-fomit-frame-pointer", "-fno-stack-protector"),
    *("-fno-unwind-tables", "-ffunction-sections", "-fdata-sections", "-fstack-size-section"),
    *("-Wall", "-Wextra", "-Werror", "-Wno-override-module", "-Wno-unused-command-line-argument"),
)


def check_installed() -> None:
    if not all(map(find_spec, _EXTRA)):
        raise PeewitError("this needs Peewit's `build` extra; run pip install '.[build]'")


def compile_object(cpu: Cpu, source: str, files: Files) -> bytes:
    """From C or from LLVM's bitcode. `source` names one of the files."""
    # Bare-metal ARM compilers make an enum as small as they can, and warn of objects that do not.
    own = "-fPIC" if cpu.has_linux else "-fshort-enums"
    target = "-target", cpu.target, f"-mcpu={cpu.model}"
    return run(files, "out.o", "cc", *target, *_FLAGS, own, source, "-o", "out.o")


def link(files: Files, *options: str) -> bytes:
    return run(files, "out", "ld.lld", *options, *files, "-o", "out")


def run(files: Files, product: str, *arguments: str) -> bytes:
    """In a folder that holds only these files."""
    spec = find_spec("ziglang")
    assert spec and spec.origin
    command = [str(Path(spec.origin).with_name("zig")), *arguments]
    with _folder_of(files) as folder:
        caches = {"ZIG_GLOBAL_CACHE_DIR": cache_folder() / "zig", "ZIG_LOCAL_CACHE_DIR": folder}
        settings = os.environ | {name: str(path) for name, path in caches.items()}
        done = subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True)
        if done.returncode:
            raise PeewitError(f"zig {arguments[0]} failed: {done.stderr.strip()[-2000:]}")
        return (folder / product).read_bytes()


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    """`name` is a path in the cache, and covers everything but the compiler."""
    name = f"{name}-zig{version('ziglang')}"
    if not (content := read_cached(name)):
        write_cached(name, content := make())
    return content


@contextmanager
def _folder_of(files: Files) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="peewit-") as name:
        for file, content in files.items():
            (Path(name) / file).write_bytes(content)
        yield Path(name)
