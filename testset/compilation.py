"""Compile built-in kernels and cache them on disk."""

from types import FunctionType
from typing import Any

import numba
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from testset.digest import digest
from testset.model import Evaluator, Problem

SIGNATURE = numba.float64(numba.float64[::1], numba.float64[::1])
DATA_SIGNATURE = numba.float64(*SIGNATURE.args, numba.float64[::1])


class SeparateArrays(Compiler):
    """Promises LLVM that a function's array arguments do not overlap.

    Otherwise it compares their addresses at run time and takes a scalar loop if they are close. That
    loop sums in another order, so f would depend on where the arrays happen to lie.
    """

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


# No fastmath: a vectorised loop and its scalar tail must round alike, or identical blocks drift apart.
# Without the run-time (`_nrt`) a kernel that allocates does not compile.
OPTIONS = {"error_model": "numpy", "_nrt": False, "pipeline_class": SeparateArrays}

# Marks a helper of the kernels. It stays an ordinary Python function, and is inlined in compiled code.
inlined = register_jitable(forceinline=True, **OPTIONS)


# The settings of Numba that change the machine code. Its own cache key holds only the processor.
CODE_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "ENABLE_AVX",
    "ENABLE_PROFILING",
    "EXTEND_VARIABLE_LIFETIMES",
    "LLVM_REFPRUNE_FLAGS",
    "LLVM_REFPRUNE_PASS",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
)


def require_jit() -> None:
    if numba.config.DISABLE_JIT:
        raise ValueError("NUMBA_DISABLE_JIT is set, but qnbench needs Numba's compiler; unset it")


def compile_cached(function: Any, name: str, signature: Any) -> Any:
    """A dispatcher for one signature, kept on disk if that is possible.

    `name` must change with all the code behind the function: Numba names cache files and symbols after the
    function, and watches only the function's own file.
    """
    require_jit()
    settings = digest(*(repr(getattr(numba.config, setting, None)) for setting in CODE_SETTINGS))
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__qualname__ = f"{name.replace('-', '_')}_{settings[:8]}"
    kernel = numba.njit(**OPTIONS)(copy)
    try:
        kernel.enable_caching()
        kernel.compile(signature)
    except (OSError, RuntimeError):  # nowhere to write a cache, or a full disk
        kernel = numba.njit(signature, **OPTIONS)(copy)
    kernel.disable_compile()
    return kernel


def compile_builtin(problem: Problem) -> Evaluator:
    return Evaluator(compile_cached(problem.function, f"{problem.name}_{problem.code_digest}", SIGNATURE))
