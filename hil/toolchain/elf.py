"""What object files say of their size, their stack and what they need."""

import io
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from elftools.common.construct_utils import ULEB128
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.relocation import RelocationSection

Function = tuple[int, int]  # its object's place in the list, and its section's in that


def elf_of(content: bytes) -> Any:
    return ELFFile(io.BytesIO(content))


def symbols_of(elf: Any) -> list[Any]:
    return list(elf.get_section_by_name(".symtab").iter_symbols())


def code_bytes(objects: Iterable[bytes]) -> int:
    """Instructions and constants."""
    sections = (section for each in objects for section in elf_of(each).iter_sections())
    return sum(each["sh_size"] for each in sections if each["sh_flags"] & SH_FLAGS.SHF_ALLOC)


def needed_symbols(objects: Iterable[bytes]) -> list[str]:
    symbols = [symbol for each in objects for symbol in symbols_of(elf_of(each)) if symbol.name]
    defined = {each.name for each in symbols if each["st_shndx"] != "SHN_UNDEF"}
    return sorted({each.name for each in symbols} - defined)


def stack_bytes(objects: Iterable[bytes], return_bytes: int) -> int:
    """On the deepest chain of calls. No kernel is recursive, or is called through a pointer.

    Each function has a section to itself, so that section's relocations name its callees.
    """
    frames: dict[Function, int] = {}
    callees: dict[Function, list[Function | str]] = {}
    exported: dict[Function | str, Function] = {}
    for number, elf in enumerate(map(elf_of, objects)):
        symbols = symbols_of(elf)
        exported |= {each.name: (number, each["st_shndx"]) for each in _defined(symbols)}
        for section in elf.iter_sections():
            if section.name == ".stack_sizes":
                size = ULEB128("").parse(section.data()[elf.elfclass // 8 :])
                frames[number, section["sh_link"]] = size + return_bytes
            elif isinstance(section, RelocationSection):
                named = (symbols[each["r_info_sym"]] for each in section.iter_relocations())
                callees[number, section["sh_info"]] = [
                    each.name if each["st_shndx"] == "SHN_UNDEF" else (number, each["st_shndx"])
                    for each in named
                ]

    @cache
    def depth(function: Function) -> int:
        called = {exported.get(each, each) for each in callees.get(function, ())} - {function}
        return frames[function] + max((depth(each) for each in called & frames.keys()), default=0)

    return max(map(depth, frames))


def _defined(symbols: list[Any]) -> Iterator[Any]:
    return (each for each in symbols if each.name and each["st_shndx"] != "SHN_UNDEF")
