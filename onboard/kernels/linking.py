"""Two things that numba is taught: to link kernels, and to prefetch.

numba's own `register_jitable` optimises every function and makes machine code for it, then does
both again inside each caller, at every depth. Here a kernel stays unoptimised LLVM until an entry
links it in, which halves the first compile. It depends on numba's internals, as the cache does.
"""

import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, compiler, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, lower_builtin, type_callable


def make_linkable(
    function: Callable[..., Any], inline: bool = False, noalias: bool = False
) -> None:
    """Let compiled code call `function`."""
    translations: dict[tuple[Any, ...], Any] = {}

    def translation(arguments: tuple[Any, ...]) -> Any:
        arguments = tuple(types.unliteral(argument) for argument in arguments)
        if arguments not in translations:
            translations[arguments] = _translate(function, arguments, inline, noalias)
        return translations[arguments]

    def typer(*arguments: Any) -> Any:
        return translation(arguments).signature

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = translation(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, values)

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)
    lower_builtin(function, types.VarArg(types.Any))(lower)


def _prefetch(_typing: Any, array: Any) -> Any:
    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        address = context.make_array(array)(context, builder, values[0]).data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        reading, keep_close, data = (cgutils.int32_t(each) for each in (0, 3, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, reading, keep_close, data])

    return types.none(array), lower


# Starts loading an array's first element into the cache, and does not wait for it.
prefetch: Callable[[Any], None] = intrinsic(_prefetch)


def _translate(
    function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool, noalias: bool
) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inline
    flags.noalias = noalias
    library = cpu_target.target_context.codegen().create_library(function.__qualname__)
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    contexts = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library=library)
