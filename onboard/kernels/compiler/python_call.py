"""The code by which Python calls an entry, in the stable ABI of CPython 3.11 and later.

Nothing checks that a record is of the right kind, or an array of the right type. That would take
as long as some kernels do.
"""

import re
from typing import Any

from llvmlite import ir

from onboard.kernels.signature import (
    Entry,
    is_array,
    is_record,
    parameters_of,
    python_symbol_of,
    symbol_of,
)

_ADDRESS, _INT, _LONG = ir.PointerType(), ir.IntType(32), ir.IntType(64)
_BUFFER_WORDS, _BUFFER_LENGTH = 12, 2  # of a Py_buffer, whose first word is its address
_READERS = {
    float: ("PyFloat_AsDouble", ir.DoubleType()),
    int: ("PyLong_AsLongLong", _LONG),
    bool: ("PyLong_AsLongLong", _LONG),
}


def python_call(entry: Entry, address_bits: int) -> str:
    """The text of a METH_FASTCALL function."""
    module, word = ir.Module(), ir.IntType(address_bits)
    kind = ir.FunctionType(_ADDRESS, [_ADDRESS, _ADDRESS, word])
    function = ir.Function(module, kind, python_symbol_of(entry))
    code, hints = _Code(function.append_basic_block()), parameters_of(entry).values()
    views = [code.alloca(word, _BUFFER_WORDS) for hint in hints if is_array(hint)]
    held: list[Any] = []
    with code.if_then(code.icmp_signed("!=", function.args[2], word(len(hints))), likely=False):
        code.c_call("PyErr_BadArgument", _INT)
        code.ret(_ADDRESS(None))
    values = []
    for place, hint in enumerate(hints):
        slot = code.gep(function.args[1], [word(place)], source_etype=_ADDRESS)
        given = code.load(slot, typ=_ADDRESS)
        if is_array(hint):
            view = views[len(held)]
            status = code.c_call("PyObject_GetBuffer", _INT, given, view, _INT(0))
            code.fail_if(code.icmp_signed("<", status, _INT(0)), held)
            held.append(view)
            size = code.load(code.gep(view, [word(_BUFFER_LENGTH)]))
            values += [code.inttoptr(code.load(view), _ADDRESS), code.sext(size, _LONG)]
        else:
            reader = ("PyLong_AsVoidPtr", _ADDRESS) if is_record(hint) else _READERS[hint]
            values.append(code.c_call(*reader, given))
    error = code.c_call("PyErr_Occurred", _ADDRESS)
    code.fail_if(code.icmp_unsigned("!=", error, _ADDRESS(None)), held)
    result = code.c_call(symbol_of(entry), _LONG, *values)
    code.release(held)
    code.ret(code.c_call("PyLong_FromLongLong", _ADDRESS, result))
    return re.sub("^target .*", "", str(module), flags=re.MULTILINE)


class _Code(ir.IRBuilder):  # type: ignore[misc]
    def c_call(self, name: str, result: Any, *values: Any) -> Any:
        kind = ir.FunctionType(result, [each.type for each in values])
        return self.call(
            self.module.globals.get(name) or ir.Function(self.module, kind, name), values
        )

    def release(self, views: list[Any]) -> None:
        for view in views:
            self.c_call("PyBuffer_Release", ir.VoidType(), view)

    def fail_if(self, failed: Any, views: list[Any]) -> None:
        with self.if_then(failed, likely=False):
            self.release(views)
            self.ret(_ADDRESS(None))
