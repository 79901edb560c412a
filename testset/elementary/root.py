"""The square root. IEEE 754 fixes its result, but Numba's calls the C library, which keeps a loop scalar."""

import math
from typing import Any

from numba import types
from numba.extending import lower_builtin, type_callable


def sqrt(x: float) -> float:
    """Correctly rounded."""
    return math.nan if x < 0.0 else math.sqrt(x)


type_callable(sqrt)(lambda context: lambda x: types.float64)


@lower_builtin(sqrt, types.Number)
def _lower_sqrt(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    x = context.cast(builder, arguments[0], signature.args[0], types.float64)
    return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [x.type]), [x])
