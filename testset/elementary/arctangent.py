"""atan and atan2, from atan t = atan c + atan((t - c)/(1 + c t)) for a c near t."""

from math import copysign, inf

from testset.compilation import inlined
from testset.elementary.constants import ATAN_HALF, PI, pieces
from testset.elementary.exact import Pair, polynomial

ATAN_SERIES = tuple((-1) ** k / (2 * k + 1) for k in range(1, 13))
AT_ZERO, AT_HALF, AT_ONE, AT_TWO, AT_INFINITY, HALF_TURN = (
    pieces(angle, 53) for angle in (0 * PI, ATAN_HALF, PI / 4, PI / 2 - ATAN_HALF, PI / 2, PI)
)


@inlined
def _positive_atan(t: float) -> Pair:
    # Each choice keeps the quotient within 1/4.
    above, below, base = t, 1.0, AT_ZERO
    if t > 0.25:
        above, below, base = t - 0.5, 1.0 + 0.5 * t, AT_HALF
    if t > 0.72:
        above, below, base = t - 1.0, 1.0 + t, AT_ONE
    if t > 1.39:
        above, below, base = t - 2.0, 1.0 + 2.0 * t, AT_TWO
    if t > 4.0:
        above, below, base = -1.0, t, AT_INFINITY
    u = above / below
    return base[0], u + (base[1] + u * (u * u) * polynomial(ATAN_SERIES, u * u))


@inlined
def atan(x: float) -> float:
    """To 2 ulp."""
    base, rest = _positive_atan(abs(float(x)))
    return copysign(base + rest, x)


@inlined
def atan2(y: float, x: float) -> float:
    """The angle of the point (x, y), to 3 ulp."""
    rise, run = abs(float(y)), abs(float(x))
    if rise == run:  # also 0/0 and inf/inf
        rise, run = 0.0 if rise == 0.0 else 1.0, 1.0
    base, rest = _positive_atan(rise * inf if run == 0.0 else rise / run)
    if copysign(1.0, x) < 0.0:
        base, rest = HALF_TURN[0] - base, HALF_TURN[1] - rest
    return copysign(base + rest, y)
