"""The kernels as object files. They serve every camera, target and craft, so they are cached."""

import hashlib
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import llvmlite.binding as llvm

from hil.console import notice
from hil.toolchain import zig
from hil.toolchain.cpus import Cpu
from onboard.attitude.pilot import abort_program, has_program
from onboard.kernels.compiler.linking import cache_name, link, translations
from onboard.kernels.signature import Entry, symbol_of
from onboard.kernels.snapshot import restore
from onboard.runtime import warm

PARTS: dict[str, Sequence[Entry]] = {
    "snapshot.o": (restore,),
    "tracker.o": warm.TRACKING,
    "edges.o": warm.EDGES,
    "autopilot.o": (*warm.FLYING, abort_program, has_program),
    "module.o": warm.OTHERS,
}


def kernel_objects(cpu: Cpu, parts: Iterable[str]) -> dict[str, bytes]:
    recipe = hashlib.sha256(Path(zig.__file__).read_bytes() + repr(cpu).encode()).hexdigest()[:8]
    names = {part: cache_name(f"{cpu.name}-{recipe}-{part}") for part in parts}
    return {part: zig.cached(name, partial(_part, cpu, part)) for part, name in names.items()}


def object_of(cpu: Cpu, texts: Iterable[str], exported: Iterable[str]) -> bytes:
    """From functions in LLVM's language."""
    llvm.initialize_all_targets()
    machine = llvm.Target.from_triple(cpu.llvm_triple).create_target_machine()
    bitcode = link(texts, exported, machine).as_bitcode()
    return zig.compile_object(cpu, "kernels.bc", {"kernels.bc": bitcode})


def _part(cpu: Cpu, part: str) -> bytes:
    functions = {name: text for each in translations(PARTS[part]) for name, text in each.items()}
    if len(PARTS[part]) > 1:
        notice(f"Compiling {part} for the {cpu.name}. This is needed only once.")
    return object_of(cpu, functions.values(), map(symbol_of, PARTS[part]))
