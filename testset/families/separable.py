"""Sums of a function of t = x_i and its index i = 1..n, some with one more term at the end."""

from functools import partial
from math import copysign, log

import numpy as np

from testset.compilation import inlined
from testset.elementary import exp, log1p_unit, sin_cos, sqrt
from testset.families.define import STAND_IN, andrei, define
from testset.families.loops import Two, ordinal, over_variables
from testset.families.points import Optimum, ending, indices, repeat, zero, zero_at
from testset.model import Vector
from testset.sizes import Sizes
from testset.summation import add_up, blocks, lanes

separable = partial(define, loop=over_variables)


def least_exp_minus_linear(slopes: Vector) -> float:
    """The minimum of the sum of exp(x_i) - slope_i x_i, which lies at x_i = ln(slope_i)."""
    return float(slopes @ (1 - np.log(slopes)))


@inlined
def minus_last(x: Vector, g: Vector) -> float:
    g[-1] -= 1
    return -x[-1]


@inlined
def ends_squared(x: Vector, g: Vector) -> float:
    total = x[0] + x[-1]
    g[0] += 0.02 * total
    g[-1] += 0.02 * total
    return 0.01 * total * total


@separable(
    "raydan-1",
    "Raydan 1",
    repeat(1),
    Optimum("n (n + 1)/20 at all 0", lambda n: n * (n + 1) / 20, repeat(0)),
    andrei("VILIN, YIN"),
)
def raydan_1(t: float, i: float) -> Two:
    u = exp(t)
    return 0.1 * i * (u - t), 0.1 * i * (u - 1)


@separable("raydan-2", "Raydan 2", repeat(1), Optimum("n at all 0", float, repeat(0)), andrei("VILIN, YIN"))
def raydan_2(t: float, i: float) -> Two:
    u = exp(t)
    return u - t, u - 1


@separable(
    "diagonal-1",
    "Diagonal 1",
    lambda n: np.full(n, 1 / n),
    Optimum(
        "sum of i (1 - ln i) at x_i = ln i",
        lambda n: least_exp_minus_linear(indices(n)),
        lambda n: np.log(indices(n)),
    ),
    andrei("VILIN, YIN"),
)
def diagonal_1(t: float, i: float) -> Two:
    u = exp(t)
    return u - i * t, u - i


@separable(
    "diagonal-2",
    "Diagonal 2",
    lambda n: 1 / indices(n),
    Optimum(
        "sum of (1 + ln i)/i at x_i = -ln i",
        lambda n: least_exp_minus_linear(1 / indices(n)),
        lambda n: -np.log(indices(n)),
    ),
    andrei("VILIN, YIN"),
)
def diagonal_2(t: float, i: float) -> Two:
    u, slope = exp(t), 1 / i
    return u - slope * t, u - slope


@separable(
    "diagonal-3",
    "Diagonal 3",
    repeat(1),
    Optimum("many local minima; the infimum -n (n + 1)/2 is not attained"),
    andrei("VILIN, YIN"),
)
def diagonal_3(t: float, i: float) -> Two:
    u, (sine, cosine) = exp(t), sin_cos(t)
    return u - i * sine, u - i * cosine


@separable(
    "hager",
    "Hager",
    repeat(1),
    Optimum(
        "sum of sqrt(i) (1 - ln(i)/2) at x_i = ln(i)/2",
        lambda n: least_exp_minus_linear(np.sqrt(indices(n))),
        lambda n: np.log(indices(n)) / 2,
    ),
    andrei("VILIN, ASHGF"),
)
def hager(t: float, i: float) -> Two:
    u, slope = exp(t), sqrt(i)
    return u - slope * t, u - slope


@separable(
    "diagonal-5",
    "Diagonal 5",
    repeat(1.1),
    Optimum("n ln 2 at all 0", lambda n: n * log(2), repeat(0)),
    andrei("VILIN, ASHGF"),
)
def diagonal_5(t: float, i: float) -> Two:
    """ln(e^t + e^-t), in a form that cannot overflow."""
    u = exp(-2 * abs(t))
    return abs(t) + log1p_unit(u), copysign((1 - u) / (1 + u), t)


@separable(
    "diagonal-6",
    "Diagonal 6",
    repeat(1),
    Optimum("2 n at all 0", lambda n: 2.0 * n, repeat(0)),
    andrei("VILIN, UO"),
    flags=("duplicate of raydan-2",),
)
def diagonal_6(t: float, i: float) -> Two:
    u = exp(t)
    return u + 1 - t, u - 1


@separable(
    "diagonal-7",
    "Diagonal 7",
    repeat(1),
    Optimum("unbounded below; local minimum about -0.8168486189 n at all 1.678347"),
    andrei("ASHGF, UO"),
    flags=("unbounded",),
)
def diagonal_7(t: float, i: float) -> Two:
    u = exp(t)
    return u - 2 * t - t * t, u - 2 - 2 * t


@separable(
    "diagonal-8",
    "Diagonal 8",
    repeat(1),
    Optimum("unbounded below; local minimum -n ln(2)^2 at all ln 2"),
    andrei("ASHGF, UO"),
    flags=("unbounded",),
)
def diagonal_8(t: float, i: float) -> Two:
    u = exp(t)
    return t * (u - 2 - t), (1 + t) * (u - 2)


@define(
    "diagonal-9",
    "Diagonal 9",
    repeat(1),
    Optimum(
        "sum over i < n of i (1 - ln i) at x_i = ln i, x_n = 0",
        lambda n: least_exp_minus_linear(indices(n - 1)),
        lambda n: np.append(np.log(indices(n - 1)), 0),
    ),
    andrei("VILIN"),
    sizes=Sizes(2),
)
def diagonal_9(x: Vector, g: Vector) -> float:
    f = lanes(x.size)
    for block in blocks(x.size - 1):
        for lane, i in block:
            value, g[i] = diagonal_1(x[i], ordinal(i))
            f[lane] += value
    g[-1] = 20000 * x[-1]
    return add_up(f) + 10000 * x[-1] ** 2


@separable(
    "power",
    "POWER",
    repeat(1),
    zero_at(0),
    andrei("VILIN, YIN"),
    cutest="CUTEst has (sum of i x_i^2)^2 for the sum of (i x_i)^2",
)
def power(t: float, i: float) -> Two:
    return (i * t) ** 2, 2 * i * i * t


@separable(
    "quartc",
    "QUARTC",
    repeat(2),
    zero_at(1),
    andrei("VILIN, ASHGF"),
    cutest="CUTEst has (x_i - i)^4 for (x_i - 1)^4, which is sum-quartics",
)
def quartc(t: float, i: float) -> Two:
    return (t - 1) ** 4, 4 * (t - 1) ** 3


@separable(
    "sum-quartics",
    "Sum of Quartics",
    repeat(2),
    zero("x_i = i", indices),
    "QUARTC of S2MPJ, taken to be the 'Sum' of Mustafa (2023)",
    flags=("unverified identification",),
)
def sum_quartics(t: float, i: float) -> Two:
    return (t - i) ** 4, 4 * (t - i) ** 3


@separable(
    "qf1",
    "Quadratic QF1",
    repeat(1),
    Optimum("-1/(2 n) at x_n = 1/n, the rest 0", lambda n: -0.5 / n, lambda n: ending(1 / n, rest=0)(n)),
    andrei("VILIN"),
    plus=minus_last,
)
@separable("sq1", "Scaled Quadratic SQ1", indices, zero_at(0), STAND_IN, flags=("unverified", "stand-in"))
def half_weighted_square(t: float, i: float) -> Two:
    return 0.5 * i * t * t, i * t


@separable(
    "qf2",
    "Quadratic QF2",
    repeat(0.5),
    Optimum("about -1 - 1/(8 n)"),
    andrei("VILIN, CNMGE"),
    plus=minus_last,
)
def qf2(t: float, i: float) -> Two:
    r = t * t - 1
    return 0.5 * i * r * r, 2 * i * r * t


@separable(
    "almost-perturbed-quadratic",
    "Almost Perturbed Quadratic",
    repeat(0.5),
    zero_at(0),
    andrei("ASHGF; other ports count the last term n times"),
    plus=ends_squared,
    sizes=Sizes(2),
)
def weighted_square(t: float, i: float) -> Two:
    return i * t * t, 2 * i * t


@define("sq2", "Scaled Quadratic SQ2", indices, zero_at(0), STAND_IN, flags=("unverified", "stand-in"))
def sq2(x: Vector, g: Vector) -> float:
    f = lanes(x.size)
    for block in blocks(x.size):
        for lane, i in block:
            g[i] = x.size / ordinal(i) * x[i]
            f[lane] += g[i] * x[i]
    return 0.5 * add_up(f)
