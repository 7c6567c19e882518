"""Teaches numba to call a plain function from compiled code, translating it only once.

numba's own `register_jitable` optimises every function and makes machine code for it, then does
both again inside each caller, at every depth. Here a kernel stays unoptimised LLVM until an entry
links it in, which halves the first compile. This file is all that depends on numba's internals.
"""

import inspect
from collections.abc import Callable
from typing import Any

from numba.core import compiler, types
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable


def make_linkable(function: Callable[..., Any], inline: bool) -> None:
    """Let compiled code call `function`."""
    translations: dict[tuple[Any, ...], Any] = {}

    def translation(arguments: tuple[Any, ...]) -> Any:
        arguments = tuple(types.unliteral(argument) for argument in arguments)
        if arguments not in translations:
            translations[arguments] = _translate(function, arguments, inline)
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


def _translate(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inline
    library = cpu_target.target_context.codegen().create_library(function.__qualname__)
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    contexts = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library=library)
