"""Sums over neighbours (a, b) = (x_i, x_{i+1}) with sines and cosines."""

from functools import partial
from math import pi, sqrt

from testset.compilation import inlined
from testset.elementary import sin_cos
from testset.families.define import andrei, define
from testset.families.loops import Three, over_neighbours
from testset.families.points import (
    Optimum,
    indices,
    leading,
    repeat,
    zero_at,
)
from testset.model import Vector
from testset.sizes import Sizes
from testset.summation import add_up, blocks, lanes

chained = partial(define, loop=over_neighbours)


def trough(angle: float) -> Optimum:
    """The optimum of a sum of waves in a^2 - b/2 that each reach -1 at `angle`."""
    return Optimum("-(n - 1)", lambda n: 1.0 - n, repeat(0.25 - sqrt(0.0625 + angle)))


@inlined
def fletcbv3_rest(x: Vector, g: Vector) -> float:
    p, h = 1e-8, 1 / (x.size + 1)
    weight, slope = p / (h * h), h * h + 2
    f = lanes(x.size)
    for block in blocks(x.size):
        for lane, i in block:
            sine, cosine = sin_cos(x[i])
            f[lane] += slope * x[i] + cosine
            g[i] -= weight * (slope - sine)
    g[0] += p * x[0]
    g[-1] += p * x[-1]
    return 0.5 * p * (x[0] ** 2 + x[-1] ** 2) - weight * add_up(f)


@chained(
    "fletcbv3",
    "FLETCBV3",
    lambda n: indices(n) / (n + 1),
    Optimum("no closed form; at small n the start may already pass a gradient test"),
    andrei("YIN"),
    plus=fletcbv3_rest,
    cutest="CUTEst adds the linear term instead of subtracting it",
)
def fletcbv3(a: float, b: float) -> Three:
    slope = 1e-8 * (a - b)
    return 0.5 * slope * (a - b), slope, -slope


@chained("cosine", "COSINE", repeat(1), trough(pi), andrei("S2MPJ, YIN"))
def cosine(a: float, b: float) -> Three:
    fall, value = sin_cos(a * a - 0.5 * b)
    return value, -2 * a * fall, 0.5 * fall


@chained(
    "cosine-max",
    "COSINE, maximised",
    repeat(1),
    trough(0),
    "cosine with the sign changed, since Ejieji and Ogunniran maximise it",
    cutest="CUTEst minimises the sum of cosines; this minimises its negative",
)
def negative_cosine(a: float, b: float) -> Three:
    value, left, right = cosine(a, b)
    return -value, -left, -right


@chained("sine", "SINE", repeat(1), trough(1.5 * pi), andrei("YIN, ASHGF"))
def sine(a: float, b: float) -> Three:
    value, slope = sin_cos(a * a - 0.5 * b)
    return value, 2 * a * slope, -0.5 * slope


@chained(
    "mccormck",
    "MCCORMCK",
    repeat(1),
    Optimum("unbounded below, with local minima"),
    andrei("S2MPJ, ASHGF"),
    flags=("unbounded",),
    cutest="CUTEst starts at all 0 and adds bounds",
)
def mccormck(a: float, b: float) -> Three:
    d, (wave, slope) = a - b, sin_cos(a + b)
    return -1.5 * a + 2.5 * b + 1 + d * d + wave, -1.5 + 2 * d + slope, 2.5 - 2 * d + slope


@define(
    "genhumps",
    "GENHUMPS",
    leading(-506, rest=-506.2),
    zero_at(0, remark="very many local minima"),
    andrei("S2MPJ, ASHGF"),
    sizes=Sizes(2),
    cutest="CUTEst has the frequency 20 by default, not 2",
)
def genhumps(x: Vector, g: Vector) -> float:
    f, carried = lanes(x.size), 0.0
    sin_a, cos_a = sin_cos(2 * x[0])
    for block in blocks(x.size - 1):
        for lane, i in block:
            a, b = x[i], x[i + 1]
            sin_b, cos_b = sin_cos(2 * b)
            hump = sin_a * sin_b
            g[i] = carried + 4 * hump * cos_a * sin_b + 0.1 * a
            carried = 4 * hump * sin_a * cos_b + 0.1 * b
            f[lane] += hump * hump + 0.05 * (a * a + b * b)
            sin_a, cos_a = sin_b, cos_b
    g[-1] = carried
    return add_up(f)
