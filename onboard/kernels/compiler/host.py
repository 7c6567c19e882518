"""Machine code for this processor, kept in the cache and loaded into this process."""

import ctypes
import hashlib
from collections.abc import Sequence
from functools import cache
from typing import Any

import llvmlite.binding as llvm

from onboard.interface.cache import read_cached, write_cached
from onboard.kernels.compiled import COMPACT
from onboard.kernels.compiler.linking import Translation, cache_name, link, translations
from onboard.kernels.signature import Entry, python_symbol_of

_engines: list[object] = []  # machine code lives only as long as its engine


def addresses(entries: Sequence[Entry]) -> list[int]:
    """Of the function by which Python calls each."""
    code = {each: read_cached(_name(each)) for each in entries}
    missing = [each for each, content in code.items() if not content]
    for entry, translation in zip(missing, translations(missing), strict=True):
        code[entry] = content = _compile(entry, translation)
        write_cached(_name(entry), content)
    return [_load(entry, content) for entry, content in code.items()]


def _compile(entry: Entry, translation: Translation) -> bytes:
    from onboard.kernels.compiler.python_call import python_call

    machine, call = _machine(), python_call(entry, 8 * ctypes.sizeof(ctypes.c_void_p))
    module = link([*translation.values(), call], [python_symbol_of(entry)], machine)
    tuning = llvm.create_pipeline_tuning_options(speed_level=2 if entry in COMPACT else 3)
    tuning.slp_vectorization = tuning.loop_unrolling = entry not in COMPACT
    if entry in COMPACT:
        tuning.inlining_threshold = 0
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    return machine.emit_object(module)


def _load(entry: Entry, content: bytes | None) -> int:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(content))
    engine.finalize_object()
    _engines.append(engine)
    return engine.get_function_address(python_symbol_of(entry))


def _name(entry: Entry) -> str:
    processor = hashlib.sha256(repr(_processor()).encode()).hexdigest()[:16]
    return cache_name(f"{entry.__module__}:{entry.__name__}-{processor}.code")


@cache
def _processor() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some machines
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine() -> Any:
    """A new one, since an engine takes it for its own."""
    triple, name, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, opt=3, jit=True)
