"""Building blocks: the bits of a double, and sums and products with their rounding errors."""

import numpy as np

from testset.compilation import inlined

# A number to twice the precision of a double: a head, and a much smaller tail to add to it.
Pair = tuple[float, float]

# Adding this rounds a small number to an integer, which then stands in the lowest bits of the sum.
ROUNDER = float(3 << 51)
ROUNDER_BITS = int(np.float64(ROUNDER).view(np.int64))
FRACTION_BITS = 52
EXPONENT_BIAS = 1023


@inlined
def to_bits(x: float) -> int:
    return int(np.float64(x).view(np.int64))


@inlined
def from_bits(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@inlined
def nearest_integer(x: float) -> tuple[float, int]:
    """As a float and as an integer, for |x| < 2^51. Most vector units cannot convert between the two."""
    shifted = x + ROUNDER
    return shifted - ROUNDER, to_bits(shifted) - ROUNDER_BITS


@inlined
def to_float(k: int) -> float:
    """float(k) for |k| < 2^51."""
    return from_bits(k + ROUNDER_BITS) - ROUNDER


@inlined
def power_of_two(k: int) -> float:
    """2^k for -1022 <= k <= 1023."""
    return from_bits(((k + EXPONENT_BIAS) & 0x7FF) << FRACTION_BITS)


@inlined
def exact_sum(large: float, small: float) -> Pair:
    """Dekker's sum. `large` must be the larger, or a multiple of the last place of `small`."""
    head = large + small
    return head, small - (head - large)


@inlined
def exact_product(a: float, b: float) -> Pair:
    """Dekker's product, for factors below 2^996. A fused multiply-add is shorter, but not on every CPU."""
    split_a, split_b = a * 134217729.0, b * 134217729.0  # 2^27 + 1 leaves halves of 26 bits
    a1, b1 = split_a - (split_a - a), split_b - (split_b - b)
    a2, b2, head = a - a1, b - b1, a * b
    return head, (((a1 * b1 - head) + a1 * b2) + a2 * b1) + a2 * b2


@inlined
def product_of_pairs(a: Pair, b: Pair) -> Pair:
    head, tail = exact_product(a[0], b[0])
    return head, tail + (a[0] * b[1] + a[1] * b[0])


@inlined
def polynomial(c: tuple[float, ...], t: float) -> float:
    """c[0] + c[1] t + ... + c[11] t^11, in three parts that the processor works on side by side."""
    t2 = t * t
    t4 = t2 * t2
    low = (c[0] + c[1] * t) + (c[2] + c[3] * t) * t2
    middle = (c[4] + c[5] * t) + (c[6] + c[7] * t) * t2
    high = (c[8] + c[9] * t) + (c[10] + c[11] * t) * t2
    return low + (middle + high * t4) * t4
