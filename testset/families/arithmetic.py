"""Arithmetic that LLVM can vectorise. A call to the C library's exp or log would keep a loop scalar."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import lower_builtin, type_callable

from testset.compilation import inlined

# ln 2 in two parts. The first has 32 significant bits, so that its multiples by an exponent are exact.
LN2_HIGH = float.fromhex("0x1.62e42fee00000p-1")
LN2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
LOG2_E = 1 / math.log(2)
# Adding this rounds a small number to an integer, which then stands in the lowest bits of the sum.
ROUNDER = 1.5 * 2.0**52
ROUNDER_BITS = int(np.float64(ROUNDER).view(np.int64))

EXP_SERIES = tuple(1 / math.factorial(k) for k in range(2, 14))
ATANH_SERIES = tuple(2 / k for k in range(3, 27, 2))


def add(total: float, term: float) -> float:
    """total + term, in a sum whose order the compiler may choose. No other arithmetic is reordered."""
    return total + term


@type_callable(add)
def _type_add(context: Any) -> Any:
    return lambda total, term: types.float64


@lower_builtin(add, types.float64, types.float64)
def _lower_add(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.fadd(*arguments, flags=("reassoc",))


@inlined
def _polynomial(c: tuple[float, ...], t: float) -> float:
    """c[0] + c[1] t + ... + c[11] t^11, in three parts that the processor works on side by side."""
    t2 = t * t
    t4 = t2 * t2
    low = (c[0] + c[1] * t) + (c[2] + c[3] * t) * t2
    middle = (c[4] + c[5] * t) + (c[6] + c[7] * t) * t2
    high = (c[8] + c[9] * t) + (c[10] + c[11] * t) * t2
    return low + (middle + high * t4) * t4


@inlined
def exp(x: float) -> float:
    """e^x to 1 ulp, as 2^k e^r with |r| <= ln(2)/2."""
    # Beyond these the result is inf or 0 anyway. NaN passes both comparisons unchanged.
    x = 710.0 if x > 710.0 else x
    x = -746.0 if x < -746.0 else x
    shifted = x * LOG2_E + ROUNDER
    k = shifted - ROUNDER
    high, low = x - k * LN2_HIGH, k * LN2_LOW
    r = high - low
    mantissa = 1.0 + (high + (r * r * _polynomial(EXP_SERIES, r) - low))
    # 2^k in two factors, since alone it may overflow or be subnormal.
    exponent = np.float64(shifted).view(np.int64) - ROUNDER_BITS
    half = exponent >> 1
    first = np.int64((half + 1023) << 52).view(np.float64)
    second = np.int64((exponent - half + 1023) << 52).view(np.float64)
    return mantissa * first * second


@inlined
def log1p_unit(t: float) -> float:
    """ln(1 + t) to 2 ulp for 0 <= t <= 1 only, from ln(1 + u) = 2 atanh(u/(2 + u))."""
    halvings = 1.0 if t > 0.5 else 0.0
    u = 0.5 * (t - 1.0) if t > 0.5 else t
    s = u / (2.0 + u)
    # 2 s = u - u s, which keeps the rounding of s out of the leading term.
    rest = s * (u - s * s * _polynomial(ATANH_SERIES, s * s))
    return (halvings * LN2_HIGH + u) - (rest - halvings * LN2_LOW)
