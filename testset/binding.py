"""Make `kernel(x, g)` of a kernel that also takes an array of data."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

_VECTOR = numba.float64[::1]


@intrinsic
def _pointer(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return numba.types.CPointer(numba.float64)(numba.int64), generate


def bind_data(kernel: Callable[..., float], data: NDArray[np.float64]) -> Callable[..., float]:
    # By its address: Numba would copy a small array into the machine code, which is slow to compile.
    address, size = data.ctypes.data, data.size

    def bound(x: NDArray[np.float64], g: NDArray[np.float64]) -> float:
        return kernel(x, g, numba.carray(_pointer(address), size))

    dispatcher = numba.njit(numba.float64(_VECTOR, _VECTOR))(bound)
    dispatcher.data = data  # keeps it alive
    return dispatcher
