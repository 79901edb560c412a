"""Constants to more digits than a double holds, worked out without the C library."""

import math
from decimal import Context
from fractions import Fraction

# The reduction of the largest angles reads 2/pi to about 1,200 bits.
_BITS = 1400


def _arctangent_of_inverse(q: int) -> Fraction:
    total, power, k = 0, (1 << _BITS) // q, 0
    while power:
        total += (-1) ** k * (power // (2 * k + 1))
        power, k = power // (q * q), k + 1
    return Fraction(total, 1 << _BITS)


PI = 16 * _arctangent_of_inverse(5) - 4 * _arctangent_of_inverse(239)  # Machin's formula
ATAN_HALF = _arctangent_of_inverse(2)
LN2 = Fraction(Context(prec=50).ln(2))
LN10 = Fraction(Context(prec=50).ln(10))


def pieces(value: Fraction, *widths: int) -> tuple[float, ...]:
    """Doubles that add up to `value`: one with each number of significant bits, and then the rest."""
    found = []
    for width in widths:
        unit = Fraction(2) ** (math.frexp(value)[1] - width)
        piece = round(value / unit) * unit
        found.append(float(piece))
        value -= piece
    return (*found, float(value))
