"""Logarithms and powers, from x = 2^k (1 + u) and ln(1 + u) = 2 atanh(s) with s = u/(2 + u)."""

import sys
from fractions import Fraction
from math import copysign, inf, nan, sqrt

import numpy as np

from testset.compilation import inlined
from testset.elementary.constants import LN10, pieces
from testset.elementary.exact import (
    FRACTION_BITS,
    Pair,
    exact_product,
    exact_sum,
    from_bits,
    polynomial,
    product_of_pairs,
    to_bits,
    to_float,
)
from testset.elementary.exponential import LN2_HIGH, LN2_LOW, scale, split_exp

ATANH_SERIES = tuple(2 / k for k in range(3, 27, 2))
ATANH_SERIES_FROM_FIFTH = tuple(2 / k for k in range(5, 29, 2))
TWO_THIRDS = pieces(Fraction(2, 3), 53)
LOG10_E = pieces(1 / LN10, 53)
SQRT_HALF_BITS = to_bits(sqrt(0.5))
SMALLEST_NORMAL = sys.float_info.min
TWO_TO_64 = float(1 << 64)


@inlined
def _split(x: float) -> tuple[float, float]:
    """k and u such that |x| = 2^k (1 + u), with 1 + u between sqrt(1/2) and sqrt(2)."""
    subnormal = abs(x) < SMALLEST_NORMAL
    bits = to_bits(abs(x) * (TWO_TO_64 if subnormal else 1.0))
    k = (bits - SQRT_HALF_BITS) >> FRACTION_BITS
    return to_float(k) - (64.0 if subnormal else 0.0), from_bits(bits - (k << FRACTION_BITS)) - 1.0


@inlined
def _log_of_split(k: float, u: float) -> float:
    s = u / (2.0 + u)
    # 2 s = u - u^2/2 + s u^2/2, which keeps the rounding of s out of the leading terms.
    half_square = 0.5 * u * u
    rest = s * (half_square + s * s * polynomial(ATANH_SERIES, s * s)) + k * LN2_LOW
    return k * LN2_HIGH + (u - (half_square - rest))


@inlined
def _with_special_cases(x: float, logarithm: float) -> float:
    if x <= 0.0:
        return -inf if x == 0.0 else nan
    return logarithm if x < inf else x


@inlined
def log(x: float) -> float:
    """ln x to 1 ulp."""
    k, u = _split(x)
    return _with_special_cases(x, _log_of_split(k, u))


@inlined
def log1p_unit(t: float) -> float:
    """ln(1 + t) to 2 ulp, for 0 <= t <= 1 only."""
    return _log_of_split(1.0 if t > 0.5 else 0.0, 0.5 * (t - 1.0) if t > 0.5 else t)


@inlined
def _long_log(x: float) -> Pair:
    """ln |x| to about 64 bits, for a finite x that is not 0."""
    k, u = _split(x)
    divisor, divisor_tail = exact_sum(2.0, u)
    s = u / divisor
    back, back_tail = exact_product(s, divisor)
    s_tail = (((u - back) - back_tail) - s * divisor_tail) / divisor
    square = exact_product(s, s)
    cube = product_of_pairs(square, (s, 0.0))
    third, third_tail = product_of_pairs(cube, TWO_THIRDS)
    z = square[0]
    rest = cube[0] * z * polynomial(ATANH_SERIES_FROM_FIFTH, z)
    head, first_error = exact_sum(k * LN2_HIGH, 2.0 * s)
    head, second_error = exact_sum(head, third)
    # s_tail enters through the derivative of 2 atanh(s).
    small = (first_error + second_error) + (third_tail + 2.0 * s_tail * (1.0 + z + z * z))
    return exact_sum(head, rest + (small + k * LN2_LOW))


@inlined
def log10(x: float) -> float:
    """To 1 ulp, and exact at the powers of ten."""
    head, tail = product_of_pairs(_long_log(x), LOG10_E)
    return _with_special_cases(x, head + tail)


@inlined
def power(x: float, y: float) -> float:
    """x^y to 2 ulp. A negative x needs a whole y, as in C's pow."""
    x, y = float(x), float(y)
    # Beyond 2^64 the result is 0, 1 or inf, and the exact product would overflow.
    bounded = copysign(TWO_TO_64, y) if abs(y) > TWO_TO_64 else y
    head, tail = product_of_pairs(_long_log(x), (bounded, 0.0))
    k, p = split_exp(head, tail if abs(head) < 746.0 else 0.0)
    size = scale(1.0 + p, k)
    if x == 0.0 or abs(x) == inf:
        size = inf if (x == 0.0) == (y < 0.0) else 0.0
    if y == 0.0 or x == 1.0:
        return 1.0
    if x != x or y != y:
        return nan
    if np.floor(y) != y:
        return nan if -inf < x < 0.0 else size
    return size if np.floor(0.5 * y) == 0.5 * y else copysign(size, x)
