"""How this package's functions are compiled and cached."""

import hashlib
import types as python_types
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import njit, types
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives inf or NaN, as in NumPy; the driver's guards deal with those.
STRICT = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
# Lets sums vectorise. The other fastmath flags would assume away NaN and infinity.
VECTORISED = {**STRICT, "fastmath": {"reassoc", "contract"}}


@cache
def code_digest() -> str:
    """A digest of this package's source: it changes with any edit."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def internal(function: Function) -> Function:
    """Compile into whichever compiled function calls it. Python cannot call the result."""
    return njit(no_cpython_wrapper=True, **STRICT)(function)


def vectorised(signature: Any) -> Callable[[Function], Function]:
    """Like `internal`, for a loop over vectors, compiled once whether they are writable or not."""

    def decorate(function: Function) -> Function:
        kernel = cache(lambda: njit(signature, no_cpython_wrapper=True, **VECTORISED)(function))

        typing = type("Typing", (ConcreteTemplate,), {"key": function, "cases": [signature]})
        infer_global(function, types.Function(typing))

        @lower_builtin(function, *signature.args)
        def _(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            compiled = kernel().overloads[signature.args]
            context.add_linking_libs([compiled.library])
            return context.call_internal(builder, compiled.fndesc, signature, arguments)

        return function

    return decorate


def entry(
    function: Callable[..., Any], signature: Any, name: str, *, cached: bool = True, **names: Any
) -> Any:
    """Compile a copy of `function` now, with the global `names` rebound.

    Numba names cache files after the function and overlooks edits to callees in other files, so the
    copy's name carries the digest of the whole package.
    """
    copy = python_types.FunctionType(function.__code__, function.__globals__ | names)
    copy.__qualname__ = f"{name}_{code_digest()}"
    return njit(signature, cache=cached, nogil=True, **STRICT)(copy)


def address_of(dispatcher: Any) -> int:
    """The machine address of a function compiled for one signature; valid while the dispatcher lives."""
    (compiled,) = dispatcher.overloads.values()
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
