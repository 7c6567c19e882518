"""Entries as functions that Python can call: from a bundle's library, or else compiled here."""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from onboard.interface.errors import PeewitError
from onboard.interface.software import flight_software_id
from onboard.kernels.signature import Entry, python_symbol_of

Compiled = Callable[..., int]

BUNDLED = Path(__file__).with_name("bundled.so")  # which only a bundle has
SOFTWARE_SYMBOL = "peewit_software"
_FASTCALL = 0x80


class _Method(ctypes.Structure):
    """CPython's PyMethodDef."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


_loaded: dict[Entry, tuple[Compiled, _Method]] = {}


def compiled(*entries: Entry) -> list[Compiled]:
    """Pass each a record as its `handle`, and an array as anything that is contiguous."""
    if missing := [each for each in entries if each not in _loaded]:
        kind = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)
        new_function = kind(("PyCFunction_NewEx", ctypes.pythonapi))
        for entry, address in zip(missing, _addresses(missing), strict=True):
            method = _Method(entry.__name__.encode(), address, _FASTCALL)
            _loaded[entry] = new_function(ctypes.byref(method), None, None), method
    return [_loaded[each][0] for each in entries]


def _addresses(entries: Sequence[Entry]) -> Sequence[int | None]:
    if BUNDLED.exists():
        functions = (_bundle()[python_symbol_of(each)] for each in entries)
        return [ctypes.cast(each, ctypes.c_void_p).value for each in functions]
    if not find_spec("llvmlite"):
        raise PeewitError("there is no compiler; install numba, or run `peewit build --bundle`")
    from onboard.kernels.compiler.host import addresses

    return addresses(entries)


@cache
def _bundle() -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(str(BUNDLED))
    except OSError as error:
        raise PeewitError(f"the bundle is damaged, or for another processor: {error}") from None
    if ctypes.string_at(library[SOFTWARE_SYMBOL]).decode() != flight_software_id():
        raise PeewitError("the bundle's source is not what it was built from; build it again")
    return library
