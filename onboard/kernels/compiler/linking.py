"""Entries, with all that they call, as one LLVM module for a processor."""

import os
import subprocess
import sys
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import msgpack

from onboard.interface.cache import read_cached, write_cached
from onboard.interface.errors import PeewitError
from onboard.interface.software import sources_digest
from onboard.kernels.signature import Entry

Translation = dict[str, str]  # the text of each function, by its name

_TRANSLATOR = f"{__package__}.translation"


@cache
def cache_name(what: str) -> str:
    return f"onboard-{llvmlite.__version__}-{sources_digest('onboard')}/{what}"


def translations(entries: Sequence[Entry]) -> Iterator[Translation]:
    """Each is given as soon as it is ready, so that the caller works while the next is made."""
    names = [f"{each.__module__}:{each.__name__}" for each in entries]
    kept = {name: read_cached(cache_name(f"{name}.text")) for name in names}
    fresh = _translated([name for name, content in kept.items() if not content])
    for name, content in kept.items():
        if not content:
            content = zlib.compress(msgpack.packb(next(fresh)), 1)
            write_cached(cache_name(f"{name}.text"), content)
        yield msgpack.unpackb(zlib.decompress(content))


def link(texts: Iterable[str], exported: Iterable[str], machine: Any) -> Any:
    """`machine` is LLVM's description of the processor."""
    head = f'target triple = "{machine.triple}"\ntarget datalayout = "{machine.target_data}"\n'
    context, wanted = llvm.create_context(), set(exported)
    module = llvm.parse_assembly(head, context)
    for text in texts:
        module.link_in(llvm.parse_assembly(head + text, context))
    for function in module.functions:
        if not function.is_declaration and function.name not in wanted:
            function.linkage = "internal"
    return module


def _translated(names: list[str]) -> Iterator[Translation]:
    _announce()
    settings = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    # A fixed hash seed makes numba's text repeat, and so the machine code and its counts.
    settings |= {"PYTHONHASHSEED": "0", "PYTHONPATH": ":".join(map(str, _import_path()))}
    command = [sys.executable, "-P", "-m", _TRANSLATOR, *names]
    pipes: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(command, env=settings, start_new_session=True, **pipes) as child:
        try:
            yield from msgpack.Unpacker(child.stdout)
        except BaseException:
            child.kill()
            raise
    raise PeewitError(f"the compiler stopped with status {child.returncode}")


def _import_path() -> list[Path]:
    return [Path(__file__).parents[3], *(Path(each).absolute() for each in sys.path)]


@cache
def _announce() -> None:
    print(
        "Compiling flight code, which takes about a minute. Each part needs it only once.",
        file=sys.stderr,
        flush=True,
    )
