"""The compiled form of each function in `primitives.py`."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from onboard.kernels import primitives

BYTES, ROWS = (types.Array(types.uint8, axes, "C") for axes in (1, 2))
Lowering = Callable[[Any, Any, Any, Any], Any]


def array_at(context: Any, builder: Any, kind: Any, address: Any, *shape: Any) -> Any:
    array, element = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    size = cgutils.intp_t(context.get_abi_sizeof(element))
    strides = [*(builder.mul(length, size) for length in shape[1:]), size]
    data = builder.bitcast(address, element.as_pointer())
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()


def _compiles(function: Any, result: Any, *arguments: Any) -> Callable[[Lowering], Lowering]:
    """An argument's type is given as a class if any of that class will do."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        prefer_literal = True

        def generic(self, given: Any, _keywords: Any) -> Any:
            pairs = zip(given, arguments, strict=True)
            return result(*(each if isinstance(kind, type) else kind for each, kind in pairs))

    infer_global(function)(Typing)
    return lower_builtin(function, *arguments)


@_compiles(primitives.prefetch, types.none, types.Array)
def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = context.make_array(signature.args[0])(context, builder, values[0]).data
    kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
    reading, keep_close, data = (cgutils.int32_t(each) for each in (0, 3, 1))
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, reading, keep_close, data])
    return context.get_dummy_value()


@_compiles(primitives.as_rows, ROWS, BYTES, types.int64)
def _as_rows(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    flat = context.make_array(BYTES)(context, builder, values[0])
    size, row = (builder.trunc(each, cgutils.int32_t) for each in (flat.nitems, values[1]))
    rows = builder.zext(builder.udiv(size, row), cgutils.intp_t)
    return array_at(context, builder, ROWS, flat.data, rows, values[1])


@_compiles(primitives.words_of, types.int64[::1], types.Record, types.int64)
def _words_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return array_at(context, builder, signature.return_type, *values)


@_compiles(primitives.packed, BYTES, types.StringLiteral)
def _packed(context: Any, builder: Any, signature: Any, _values: Any) -> Any:
    data = primitives.packed(signature.args[0].literal_value).tobytes()
    address = context.insert_const_bytes(builder.module, data, f".packed.{data.hex()}")
    return array_at(context, builder, BYTES, address, cgutils.intp_t(len(data)))


@_compiles(primitives.bits_of, types.int64, types.float64)
@_compiles(primitives.float_of, types.float64, types.int64)
def _same_bits(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))
