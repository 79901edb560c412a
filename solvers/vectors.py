"""Loops over vectors. They allocate nothing, and do not go through BLAS, whose call alone outlasts n = 10."""

import math

import numpy as np
from numba import types

from solvers.native.compiling import internal, vectorised
from solvers.native.structs import VECTOR, WRITABLE, Vector

REAL = types.float64


@vectorised(REAL(VECTOR, VECTOR))
def dot(u: Vector, v: Vector) -> float:
    """u'v for two contiguous vectors of one length."""
    if u.size != v.size:
        raise ValueError("dot needs two vectors of one length")
    result = 0.0
    for i in range(u.size):
        result += u[i] * v[i]
    return result


@internal
def norm(u: Vector) -> float:
    return math.sqrt(dot(u, u))


@vectorised(REAL(VECTOR))
def largest_magnitude(u: Vector) -> float:
    """|u|_inf for a vector without NaN."""
    # Non-negative doubles order like their bit patterns, and an integer maximum vectorises.
    largest = np.int64(0)
    for i in range(u.size):
        largest = max(largest, np.float64(abs(u[i])).view(np.int64))
    return np.int64(largest).view(np.float64)


@vectorised(REAL(VECTOR))
def sum_of_magnitudes(u: Vector) -> float:
    result = 0.0
    for i in range(u.size):
        result += abs(u[i])
    return result


@vectorised(types.void(WRITABLE, REAL, VECTOR))
def assign(out: Vector, a: float, u: Vector) -> None:
    """out <- a*u."""
    for i in range(out.size):
        out[i] = a * u[i]


@vectorised(types.void(WRITABLE, REAL))
def multiply(out: Vector, a: float) -> None:
    for i in range(out.size):
        out[i] *= a


@vectorised(types.void(WRITABLE, REAL, VECTOR))
def accumulate(out: Vector, a: float, u: Vector) -> None:
    """out <- out + a*u."""
    for i in range(out.size):
        out[i] += a * u[i]


@vectorised(types.void(WRITABLE, VECTOR, REAL, VECTOR))
def assign_sum(out: Vector, u: Vector, b: float, v: Vector) -> None:
    """out <- u + b*v."""
    for i in range(out.size):
        out[i] = u[i] + b * v[i]


@internal
def clear(out: Vector) -> None:
    for i in range(out.size):
        out[i] = 0.0
