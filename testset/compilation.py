"""Compile built-in kernels and cache them on disk."""

from types import FunctionType
from typing import Any

import numba
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from testset.model import Evaluator, Problem

SIGNATURE = numba.float64(numba.float64[::1], numba.float64[::1])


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


def compile_builtin(problem: Problem) -> Evaluator:
    given = problem.function
    function = FunctionType(given.__code__, given.__globals__, closure=given.__closure__)
    # Numba names cache files and symbols after the function, and watches only the function's own file.
    function.__qualname__ = f"{problem.name.replace('-', '_')}_{problem.code_digest}"
    kernel = numba.njit(**OPTIONS)(function)
    try:
        kernel.enable_caching()
        kernel.compile(SIGNATURE)
    except (OSError, RuntimeError):  # nowhere to write a cache, or a full disk
        kernel = numba.njit(SIGNATURE, **OPTIONS)(function)
    kernel.disable_compile()
    return Evaluator(kernel)
