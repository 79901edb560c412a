"""sin, cos and tan, from |x| = k pi/2 + r with |r| <= pi/4."""

from math import copysign, factorial, inf, nan

import numpy as np

from testset.compilation import inlined
from testset.elementary.constants import PI, pieces
from testset.elementary.exact import (
    EXPONENT_BIAS,
    FRACTION_BITS,
    Pair,
    exact_sum,
    nearest_integer,
    product_of_pairs,
    to_bits,
    to_float,
)

SIN_SERIES = tuple((-1) ** k / factorial(2 * k + 1) for k in range(1, 9))
COS_SERIES = tuple((-1) ** k / factorial(2 * k) for k in range(2, 10))

# Below FAR, k has 20 bits, so that its products with pieces of 33 bits are exact.
FAR = float(1 << 20)
HALF_PI_PIECES = pieces(PI / 2, 33, 33, 33)
HALF_PI = pieces(PI / 2, 53)
TWO_OVER_PI = float(2 / PI)

# Far angles are multiplied in digits of 30 bits, whose products fit in an int64. A word holds two digits.
DIGIT, WORD = 30, 60
DIGIT_MASK, WORD_MASK = (1 << DIGIT) - 1, (1 << WORD) - 1
# The bits of 2/pi, after one word of zeros.
TWO_OVER_PI_WORDS = np.array([int(2 / PI * (1 << WORD * k)) & WORD_MASK for k in range(21)], dtype=np.int64)
# What each digit of a product is worth, in quarter turns. The first two bits count whole ones.
PLACES = tuple(4 / (1 << DIGIT * k) for k in range(1, 6))


@inlined
def _reduce_near(size: float) -> tuple[int, Pair]:
    """Cody and Waite's reduction."""
    k, quadrant = nearest_integer(size * TWO_OVER_PI)
    r, first_error = exact_sum(size - k * HALF_PI_PIECES[0], -k * HALF_PI_PIECES[1])
    r, second_error = exact_sum(r, -k * HALF_PI_PIECES[2])
    return quadrant, (r, (first_error + second_error) - k * HALF_PI_PIECES[3])


@inlined
def _two_digits(word: int, shift: int) -> tuple[int, int]:
    """The bits of 2/pi that begin `shift` bits into a word."""
    first, second = int(TWO_OVER_PI_WORDS[word]), int(TWO_OVER_PI_WORDS[word + 1])
    joined = (first & (WORD_MASK >> shift)) << shift | second >> (WORD - shift)
    return joined >> DIGIT, joined & DIGIT_MASK


@inlined
def _reduce_far(size: float) -> tuple[int, Pair]:
    """Payne and Hanek's reduction: size 2/pi modulo 4, from the 180 bits of 2/pi that bear on it."""
    bits = to_bits(size)
    mantissa = bits & ((1 << FRACTION_BITS) - 1) | 1 << FRACTION_BITS
    high, low = mantissa >> DIGIT, mantissa & DIGIT_MASK
    # Earlier bits of 2/pi only add whole turns.
    skipped = max((bits >> FRACTION_BITS & 0x7FF) - EXPONENT_BIAS - FRACTION_BITS - 2 + WORD, 0)
    word = skipped * 1093 >> 16  # skipped // WORD; vector units do not divide integers
    shift = skipped - word * WORD
    w0, w1 = _two_digits(word, shift)
    w2, w3 = _two_digits(word + 1, shift)
    w4, w5 = _two_digits(word + 2, shift)

    d4 = low * w4 + high * w5 + (low * w5 >> DIGIT)
    d3 = low * w3 + high * w4 + (d4 >> DIGIT)
    d2 = low * w2 + high * w3 + (d3 >> DIGIT)
    d1 = low * w1 + high * w2 + (d2 >> DIGIT)
    d0 = (low * w0 + high * w1 + (d1 >> DIGIT)) & DIGIT_MASK
    quadrant = (d0 + (1 << DIGIT - 3)) >> DIGIT - 2

    head = to_float(d0 - (quadrant << DIGIT - 2)) * PLACES[0]
    head, first_error = exact_sum(head, to_float(d1 & DIGIT_MASK) * PLACES[1])
    head, second_error = exact_sum(head, to_float(d2 & DIGIT_MASK) * PLACES[2])
    head, third_error = exact_sum(head, to_float(d3 & DIGIT_MASK) * PLACES[3])
    tail = (first_error + second_error) + (third_error + to_float(d4 & DIGIT_MASK) * PLACES[4])
    return quadrant, product_of_pairs((head if size < inf else nan, tail), HALF_PI)


@inlined
def _series(c: tuple[float, ...], z: float) -> float:
    z2 = z * z
    low = (c[0] + c[1] * z) + (c[2] + c[3] * z) * z2
    high = (c[4] + c[5] * z) + (c[6] + c[7] * z) * z2
    return low + high * (z2 * z2)


@inlined
def sin_cos(x: float) -> tuple[float, float]:
    """sin x and cos x to 1 ulp, for the price of one."""
    size = abs(float(x))
    quadrant, (r, tail) = _reduce_far(size) if size >= FAR else _reduce_near(size)
    z = r * r
    leading, error = exact_sum(1.0, -0.5 * z)
    sine = r + (r * z * _series(SIN_SERIES, z) + tail * leading)
    cosine = leading + (error + (z * z * _series(COS_SERIES, z) - r * tail))
    if quadrant & 1:
        sine, cosine = cosine, -sine
    if quadrant & 2:
        sine, cosine = -sine, -cosine
    return copysign(1.0, x) * sine, cosine


@inlined
def sin(x: float) -> float:
    return sin_cos(x)[0]


@inlined
def cos(x: float) -> float:
    return sin_cos(x)[1]


@inlined
def tan(x: float) -> float:
    """To 3 ulp."""
    sine, cosine = sin_cos(x)
    return sine / cosine
