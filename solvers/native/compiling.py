"""How this package's functions are compiled and cached."""

import hashlib
import types as python_types
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import config, njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives inf or NaN, as in NumPy; the driver's guards deal with those. Any fastmath flag would
# let LLVM round differently on each processor.
STRICT = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
# Numba's settings with these words in their names change the machine code, but are not in its cache key.
CODE_SETTINGS = ("OPT", "BOUNDSCHECK", "VECTORIZE", "DEBUG", "REFPRUNE", "PROFILING", "LIFETIMES", "AVX")


@cache
def code_digest() -> str:
    """A digest of this package's source: it changes with any edit, but not with the kind of line end."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    modules = sorted(path.relative_to(package).with_suffix("").parts for path in package.rglob("*.py"))
    for parts in modules:
        if all(part.isidentifier() for part in parts):  # an editor's lock link or checkpoint is no module
            digest.update(package.joinpath(*parts).with_suffix(".py").read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def _cache_key() -> str:
    names = sorted(name for name in dir(config) if any(word in name for word in CODE_SETTINGS))
    settings = [(name, getattr(config, name)) for name in names if not name.startswith("DEBUG_CACHE")]
    return hashlib.sha256(f"{code_digest()} {settings}".encode()).hexdigest()[:16]


def internal(function: Function) -> Function:
    """Compile into whichever compiled function calls it. Python cannot call the result."""
    return njit(no_cpython_wrapper=True, **STRICT)(function)


def entry(
    function: Callable[..., Any], signature: Any, name: str, *, cached: bool = True, **names: Any
) -> Any:
    """Compile a copy of `function` now, with the global `names` rebound.

    Numba names cache files after the function and overlooks edits to callees in other files, so the
    copy's name carries the digest of the whole package.
    """
    if config.DISABLE_JIT:
        raise ValueError("NUMBA_DISABLE_JIT is set, but qnbench needs Numba's compiler; unset it")
    copy = python_types.FunctionType(function.__code__, function.__globals__ | names)
    copy.__qualname__ = f"{name}_{_cache_key()}"
    if cached:
        try:
            return njit(signature, cache=True, nogil=True, **STRICT)(copy)
        except (OSError, RuntimeError):  # a full disk, or no folder that Numba can write to
            pass
    return njit(signature, nogil=True, **STRICT)(copy)


def address_of(dispatcher: Any) -> int:
    """The machine address of a function compiled for one signature; valid while the dispatcher lives."""
    (compiled,) = dispatcher.overloads.values()
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
