"""A library running in Unicorn, which counts every instruction that it carries out."""

import ctypes
import hashlib
import re
from functools import cache
from typing import Any

import numba
import numpy as np
import unicorn
from numpy.typing import NDArray
from unicorn import arm64_const, arm_const, x86_const
from unicorn.unicorn_py3.unicorn import uclib

from hil.toolchain import elf, zig
from hil.toolchain.cpus import Cpu
from hil.toolchain.library import HEADER, Library, rendered
from onboard.interface.errors import PeewitError
from onboard.kernels.signature import symbol_of
from onboard.vision.estimators.by_edges import search_edges
from onboard.vision.estimators.state import search_frame

PAGE = 1 << 16
STACK_TOP, STACK_BYTES, RETURN_TO = 4 * PAGE, 2 * PAGE, PAGE
BASE = 16 * PAGE  # of the program
UNTOUCHED = 0xA5
WIDE_THUMB = 0xE800  # an instruction that begins with this or more has four bytes
# Places in the tally, which ends with any Thumb code.
COUNT, SEARCH_AT, EDGE_SEARCH_AT, BEFORE_SEARCH, CODE = range(5)

_C_TYPES = {"double": "f8", "float": "f4", "bool": "?", "int32_t": "i4", "uint32_t": "u4"}
_C_TYPES["uint8_t"] = "u1"


class Emulator:
    """`variable` gives a view of one of the harness's, and `call` runs one of its functions."""

    def __init__(self, library: Library) -> None:
        program, self._cpu = elf.elf_of(_executable(library)), library.cpu
        self._symbols = {each.name: each for each in elf.symbols_of(program)}
        self._structs, self._machine = _structs_in(library.header), _machine_for(library.cpu)
        segments = list(program.iter_segments("PT_LOAD"))
        end = max(each["p_vaddr"] + each["p_memsz"] for each in segments)
        self._memory = np.zeros(-(-end // PAGE) * PAGE, np.uint8)
        self._memory[STACK_TOP - STACK_BYTES : STACK_TOP] = UNTOUCHED
        self._map(RETURN_TO, PAGE, unicorn.UC_PROT_EXEC)
        self._map(STACK_TOP - STACK_BYTES, STACK_BYTES, unicorn.UC_PROT_WRITE)
        for each in segments:
            start, data = each["p_vaddr"], np.frombuffer(each.data(), np.uint8)
            self._memory[start : start + len(data)] = data
            runs, written = each["p_flags"] & 1, each["p_flags"] & 2
            allowed = unicorn.UC_PROT_EXEC * runs | unicorn.UC_PROT_WRITE * bool(written)
            self._map(start, each["p_memsz"], allowed)
        code_end = max(
            each["p_vaddr"] + each["p_memsz"] for each in segments if each["p_flags"] & 1
        )
        self._tally = np.zeros(CODE + code_end // 2 + 1, np.int64)
        for place, entry in ((SEARCH_AT, search_frame), (EDGE_SEARCH_AT, search_edges)):
            if search := self._symbols.get(symbol_of(entry)):
                self._tally[place] = search["st_value"] & ~1  # the lowest bit marks Thumb code
        self._count_instructions()

    @property
    def stack_bytes(self) -> int:
        """The most that any call has used."""
        stack = self._memory[STACK_TOP - STACK_BYTES : STACK_TOP]
        return STACK_BYTES - int((stack != UNTOUCHED).argmax())

    @property
    def result(self) -> int:
        return int(self.bytes_of("result").view("i4")[0])

    def bytes_of(self, name: str) -> NDArray[np.uint8]:
        symbol = self._symbols[name]
        return self._memory[symbol["st_value"] :][: symbol["st_size"]]

    def variable(self, name: str) -> Any:
        """One whose type is the header's structure of that name."""
        return self.bytes_of(name).view(self._structs[name])[0]

    def call(self, function: str) -> tuple[int, int]:
        """Returns the instructions before any search began, and from then on."""
        self._tally[COUNT], self._tally[BEFORE_SEARCH] = 0, -1
        _prepare_call(self._machine, self._cpu)
        try:
            self._machine.emu_start(self._symbols[function]["st_value"], RETURN_TO)
        except unicorn.UcError as error:
            raise PeewitError(f"the {self._cpu.name} crashed in {function}: {error}") from None
        count, *_, before = self._tally[:CODE].tolist()
        return (count, 0) if before < 0 else (before, count - before)

    def _map(self, start: int, size: int, allowed: int) -> None:
        first, end = start // PAGE * PAGE, -(-(start + size) // PAGE) * PAGE
        address, allowed = self._memory[first:].ctypes.data, allowed | unicorn.UC_PROT_READ
        self._machine.mem_map_ptr(first, end - first, allowed, address)

    def _count_instructions(self) -> None:
        """Unicorn's Python class would call back into Python, which is a hundred times as slow."""
        counter, kind = _counter(self._cpu.architecture)
        if self._cpu.architecture == "thumb":
            self._tally[CODE:] = self._memory.view("<u2")[: len(self._tally) - CODE]
        callback, tally = map(ctypes.c_void_p, (counter.address, self._tally.ctypes.data))
        everywhere, hook = map(ctypes.c_uint64, (1, 0)), ctypes.byref(ctypes.c_size_t())
        if uclib.uc_hook_add(self._machine._uch, hook, kind, callback, tally, *everywhere):
            raise PeewitError("the emulator cannot count instructions")


@cache
def _counter(architecture: str) -> tuple[Any, int]:
    """A callback, and its kind. One for each basic block is thrice as fast, where it can count."""
    is_x86, is_thumb = architecture == "x86_64", architecture == "thumb"

    def count(_machine: int, address: int, size: int, tally: Any) -> None:
        is_search = (address == tally[SEARCH_AT]) | (address == tally[EDGE_SEARCH_AT])
        if is_search and tally[BEFORE_SEARCH] < 0:
            tally[BEFORE_SEARCH] = tally[COUNT]
        if not is_thumb:
            tally[COUNT] += 1 if is_x86 else size // 4
            return
        halfword, end = address // 2, (address + size) // 2
        while halfword < end:
            halfword += 1 + (tally[CODE + halfword] >= WIDE_THUMB)
            tally[COUNT] += 1

    callback = numba.cfunc("void(voidptr, int64, uint32, CPointer(int64))")(count)
    return callback, unicorn.UC_HOOK_CODE if is_x86 else unicorn.UC_HOOK_BLOCK


def _machine_for(cpu: Cpu) -> Any:
    """With its floating-point unit switched on."""
    if cpu.architecture == "x86_64":
        return unicorn.Uc(unicorn.UC_ARCH_X86, unicorn.UC_MODE_64)
    if cpu.architecture == "aarch64":
        machine = unicorn.Uc(
            unicorn.UC_ARCH_ARM64, unicorn.UC_MODE_ARM, arm64_const.UC_CPU_ARM64_A53
        )
        machine.reg_write(arm64_const.UC_ARM64_REG_CPACR_EL1, 3 << 20)
        return machine
    if cpu.architecture == "thumb":
        return unicorn.Uc(
            unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB, arm_const.UC_CPU_ARM_CORTEX_M7
        )
    machine = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_ARM, arm_const.UC_CPU_ARM_CORTEX_A9)
    machine.reg_write(arm_const.UC_ARM_REG_C1_C0_2, 15 << 20)
    machine.reg_write(arm_const.UC_ARM_REG_FPEXC, 1 << 30)
    return machine


def _prepare_call(machine: Any, cpu: Cpu) -> None:
    if cpu.architecture == "x86_64":
        machine.mem_write(STACK_TOP - 8, RETURN_TO.to_bytes(8, "little"))
        machine.reg_write(x86_const.UC_X86_REG_RSP, STACK_TOP - 8)
    elif cpu.architecture == "aarch64":
        machine.reg_write(arm64_const.UC_ARM64_REG_SP, STACK_TOP)
        machine.reg_write(arm64_const.UC_ARM64_REG_LR, RETURN_TO)
    else:
        machine.reg_write(arm_const.UC_ARM_REG_SP, STACK_TOP)
        machine.reg_write(arm_const.UC_ARM_REG_LR, RETURN_TO + (cpu.architecture == "thumb"))


def _executable(library: Library) -> bytes:
    cpu, source = library.cpu, rendered("harness.c", library.orders)
    files = {"harness.c": source.encode(), HEADER: library.header.encode()}
    objects = {"harness.o": zig.compile_object(cpu, "harness.c", files), "libm.o": _libm(cpu)}
    layout = f"--image-base={BASE}", f"-zmax-page-size={PAGE}", "-zseparate-loadable-segments"
    return zig.link(objects | library.objects, "-static", "--entry=init", "-znorelro", *layout)


def _libm(cpu: Cpu) -> bytes:
    """With the compiler's helpers, such as for the division of 64-bit numbers."""
    files = {"libm.zig": (zig.TEMPLATES / "libm.zig").read_bytes()}
    target = "-target", cpu.bare_target, f"-mcpu={cpu.model}"
    command = "build-obj", *files, *target, "-OReleaseFast", "-fcompiler-rt", "-fstrip"
    digest = hashlib.sha256(repr((files, command)).encode()).hexdigest()[:16]
    return zig.cached(f"emulator/libm-{digest}.o", lambda: zig.run(files, "libm.o", *command))


def _structs_in(header: str) -> dict[str, np.dtype[Any]]:
    """Read from the header itself, so that what is flown is what a user's program would see."""
    code = re.sub(r"/\*.*?\*/", "", header, flags=re.DOTALL)
    for name, value in re.findall(r"#define (\w+) (\d+)\n", code):
        code = code.replace(f"[{name}]", f"[{value}]")
    structs = {}
    for body, name in re.findall(r"typedef struct {(.*?)} peewit_(\w+);", code, re.DOTALL):
        members = [
            (field, _C_TYPES[kind], tuple(map(int, re.findall(r"\d+", shape))))
            for kind, field, shape in re.findall(r"(\w+) (\w+)([\[\]\d]*);", body)
            if kind in _C_TYPES
        ]
        structs[name] = np.dtype(members, align=True)
    return structs
