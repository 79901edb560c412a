"""exp and the hyperbolic functions, from e^x = 2^k e^r with |r| <= ln(2)/2."""

from math import copysign, factorial

from testset.compilation import inlined
from testset.elementary.constants import LN2, pieces
from testset.elementary.exact import nearest_integer, polynomial, power_of_two

# The first part is short, so that its multiples by an exponent are exact.
LN2_HIGH, LN2_LOW = pieces(LN2, 32)
LOG2_E = float(1 / LN2)
EXP_SERIES = tuple(1 / factorial(k) for k in range(2, 14))
# Beyond this, e^-x is lost in the rounding of e^x.
ONE_SIDED = 20.0


@inlined
def split_exp(x: float, tail: float) -> tuple[int, float]:
    """k and p such that e^(x + tail) = 2^k (1 + p)."""
    # Beyond these every result is inf or 0 anyway. NaN passes both comparisons unchanged.
    x = 711.0 if x > 711.0 else x
    x = -746.0 if x < -746.0 else x
    k, exponent = nearest_integer(x * LOG2_E)
    high, low = x - k * LN2_HIGH, k * LN2_LOW - tail
    r = high - low
    return exponent, high + (r * r * polynomial(EXP_SERIES, r) - low)


@inlined
def scale(mantissa: float, k: int) -> float:
    """mantissa 2^k, with 2^k in two factors, since alone it may overflow or be subnormal."""
    half = k >> 1
    return mantissa * power_of_two(half) * power_of_two(k - half)


@inlined
def exp(x: float) -> float:
    """e^x to 1 ulp."""
    k, p = split_exp(x, 0.0)
    return scale(1.0 + p, k)


@inlined
def _minus_one(k: int, p: float) -> float:
    """2^k (1 + p) - 1 without cancellation."""
    factor = power_of_two(k)
    return (factor - 1.0) + factor * p


@inlined
def cosh(x: float) -> float:
    """To 2 ulp."""
    k, p = split_exp(abs(x), 0.0)
    half = scale(1.0 + p, k - 1)
    return half + 0.25 / half


@inlined
def sinh(x: float) -> float:
    """To 3 ulp."""
    k, p = split_exp(abs(x), 0.0)
    if abs(x) > ONE_SIDED:
        return copysign(scale(1.0 + p, k - 1), x)
    t = _minus_one(k, p)
    return copysign(0.5 * (t + t / (t + 1.0)), x)


@inlined
def tanh(x: float) -> float:
    """To 3 ulp."""
    k, p = split_exp(2.0 * (ONE_SIDED if abs(x) > ONE_SIDED else abs(x)), 0.0)
    t = _minus_one(k, p)
    return copysign(t / (t + 2.0), x)
