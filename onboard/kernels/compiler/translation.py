"""Kernels to LLVM's language, by numba's front end, for no processor in particular.

Left to itself, numba optimises each function for this machine, and then again inside each caller
at every depth. Its back end is replaced here by one that only keeps the text. That changes numba
for the whole process, so this is a program of its own:

    python -m onboard.kernels.compiler.translation MODULE:ENTRY ...

For each entry it prints a msgpack map, from the name of each function that it needs to its text.
"""

import gc
import hashlib
import pkgutil
import re
import signal
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import msgpack
import numba
from llvmlite import ir
from numba.core import callconv, cgutils, codegen, compiler, errors, lowering, types
from numba.core import typed_passes as typed
from numba.core import untyped_passes as untyped
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from onboard.kernels.compiled import KERNELS, Mark
from onboard.kernels.compiler.intrinsics import array_at
from onboard.kernels.compiler.layout import numba_type
from onboard.kernels.record import ELEMENTS, dtype_of
from onboard.kernels.signature import Entry, is_array, parameters_of, symbol_of
from onboard.kernels.vector import OPERATORS

_NUMBAS_NAME = re.compile(r'@"(_ZN[^"]+)"')
_HOST_LINES = re.compile(r'^(; ModuleID|target |@"_ZN08NumbaEnv).*\n', re.MULTILINE)
_DECLARATION = re.compile(r'\ndeclare [^@]*@"([^"]+)".*')
_names: dict[str, str] = {}  # ours, for numba's


class _Text(codegen.CodeLibrary):  # type: ignore[misc]
    """A function and its callees. Each is named by its text, so every process names it alike."""

    def __init__(self, owner: Any, name: str) -> None:
        super().__init__(owner, name)
        self.functions: dict[str, str] = {}

    def add_ir_module(self, module: Any) -> None:
        text = _HOST_LINES.sub("", str(module))
        unnamed = _NUMBAS_NAME.sub(lambda match: _names.get(match[1], ""), text)
        digest = hashlib.sha256(unnamed.encode()).hexdigest()[:8]
        name = re.sub(r"\W", "_", f"{self.name}_{digest}")
        for each in module.functions:
            if not each.is_declaration:  # one with a linkage is a helper that numba has added
                _names[each.name] = each.name if each.linkage else name
        text = _NUMBAS_NAME.sub(lambda match: f'@"{_names[match[1]]}"', text)
        # Two of numba's functions may have one text, and so be declared twice.
        declarations = {each[1]: each[0] for each in _DECLARATION.finditer(text)}
        self.functions[name] = _DECLARATION.sub("", text) + "".join(declarations.values())

    def add_linking_library(self, library: "_Text") -> None:
        self.functions |= library.functions

    def _nothing(self, *_: object) -> int:
        return 0

    finalize = get_pointer_to_function = get_function = get_llvm_str = get_asm_str = _nothing


class _Passes(compiler.CompilerBase):  # type: ignore[misc]
    """Only those of numba's that a kernel has any use for."""

    def define_pipelines(self) -> list[Any]:
        passes = PassManager("kernel")
        for each in (
            *(untyped.TranslateByteCode, untyped.FixupArgs, untyped.IRProcessing),
            *(untyped.GenericRewrites, untyped.ReconstructSSA),
            *(typed.NopythonTypeInference, typed.PreLowerStripPhis),
            *(typed.NativeLowering, typed.NoPythonBackend),
        ):
            passes.add_pass(each)
        passes.finalize()
        return [passes]


def translate(entry: Entry) -> dict[str, str]:
    """Its callees, and a function that C can call."""
    hints = parameters_of(entry).values()
    kinds = tuple(_type_of(hint) for hint in hints)
    callee, context = _translated(entry, kinds), cpu_target.target_context
    module, whole = context.create_module(entry.__name__), cgutils.intp_t
    plain = {types.float64: [ir.DoubleType()], types.int64: [whole], types.boolean: [whole]}
    address = [cgutils.voidptr_t]
    parts = [plain.get(kind, address + [whole] * isinstance(kind, types.Array)) for kind in kinds]
    kind = ir.FunctionType(whole, [part for each in parts for part in each])
    function = ir.Function(module, kind, symbol_of(entry))
    builder, given = ir.IRBuilder(function.append_basic_block()), iter(function.args)
    values = [_value_from_c(context, builder, each, given) for each in kinds]
    result, returned = _call(context, builder, callee, values), callee.signature.return_type
    is_number = returned != types.none
    builder.ret(context.cast(builder, result, returned, types.int64) if is_number else whole(0))
    library = _Text(context.codegen(), "entry")
    library.add_linking_library(callee.library)
    library.add_ir_module(module)
    return library.functions


def _type_of(hint: Any) -> Any:
    if is_array(hint):
        return numba.from_dtype(ELEMENTS[hint])[::1]
    return numba_type(dtype_of(hint))


def _value_from_c(context: Any, builder: Any, kind: Any, given: Any) -> Any:
    value = next(given)
    if isinstance(kind, types.Array):
        length = builder.udiv(next(given), cgutils.intp_t(kind.dtype.bitwidth // 8))
        return array_at(context, builder, kind, value, length)
    if kind == types.boolean:
        return cgutils.is_not_null(builder, value)
    return builder.bitcast(value, context.get_value_type(kind))


@cache
def _translated(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    flags, mark = compiler.Flags(), KERNELS.get(function, Mark(inline=True))
    flags.no_compile, flags.nrt, flags.error_model = True, False, "numpy"
    flags.forceinline, flags.noalias = mark
    contexts = cpu_target.typing_context, cpu_target.target_context
    try:
        return compiler.compile_extra(
            *contexts, function, arguments, None, flags, {}, None, _Passes
        )
    except errors.NumbaError as error:  # which numba would try again at every depth
        sys.exit(f"{function.__qualname__} does not compile: {error}")


def _call(context: Any, builder: Any, callee: Any, values: Any) -> Any:
    return context.call_internal_no_propagate(builder, callee.fndesc, callee.signature, values)[1]


def _link(called: Any, function: Callable[..., Any], owner: type | None = None) -> None:
    """Let compiled code reach a kernel by calling it, or by an operator on its `owner`."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, _keywords: Any) -> Any:
            if owner and getattr(arguments[0], "instance_class", None) is not owner:
                return None
            return _translated(function, tuple(map(types.unliteral, arguments))).signature

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = _translated(function, signature.args)
        context.add_linking_libs([callee.library])
        return _call(context, builder, callee, values)

    infer_global(called)(Typing)
    if owner:
        for other in (types.NamedUniTuple, types.Number):
            lower_builtin(called, types.NamedUniTuple, other)(lower)
    else:
        lower_builtin(called, types.VarArg(types.Any))(lower)


def _replace_back_end() -> None:
    def nothing(*_: object) -> None:
        pass

    def give_up(convention: Any, builder: Any, *_: object, **__: object) -> None:
        convention._return_errcode_raw(builder, callconv.RETCODE_EXC)

    codegen.JITCPUCodegen.create_library = lambda owner, name: _Text(owner, name)
    codegen.JITCPUCodegen.set_env = nothing
    lowering.Lower.create_cpython_wrapper = lowering.Lower.create_cfunc_wrapper = nothing
    callconv.CPUCallConv.return_user_exc = give_up


def main() -> None:
    gc.disable()  # nearly all that numba makes is kept
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # so that it ends quietly if its reader has
    # numba would load scipy's BLAS, which no kernel calls.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    _replace_back_end()
    entries = [pkgutil.resolve_name(name) for name in sys.argv[1:]]
    for function in KERNELS:
        _link(function, function)
    for symbol, owner, method in OPERATORS:
        _link(symbol, method, owner)
    for entry in entries:
        sys.stdout.buffer.write(msgpack.packb(translate(entry)))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
