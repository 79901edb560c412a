"""Problems in the partial sums S_i = x_1 + ... + x_i.

A forward pass leaves the derivative in each S_i in g, and a backward pass sums those.
"""

from testset.compilation import inlined
from testset.families.define import STAND_IN, andrei, define
from testset.families.loops import ordinal
from testset.families.points import Optimum, indices, leading, repeat, zero, zero_at
from testset.model import Vector
from testset.sizes import Sizes
from testset.summation import add_up, blocks, lanes


@inlined
def accumulate_backwards(g: Vector) -> None:
    total = 0.0
    for i in range(g.size - 1, -1, -1):
        total += g[i]
        g[i] = total


@inlined
def squared_partial_sums(x: Vector, g: Vector, level: float) -> float:
    """The sum of (S_i - i level)^2."""
    f = partial = 0.0
    for i in range(x.size):
        partial += x[i] - level
        g[i] = 2 * partial
        f += partial * partial
    accumulate_backwards(g)
    return f


@inlined
def partially_perturbed(x: Vector, g: Vector, sums_weight: float, squares_weight: float) -> float:
    """The sum of sums_weight S_i^2 + squares_weight i x_i^2."""
    sums, squares = squared_partial_sums(x, g, 0.0), lanes(x.size)
    for block in blocks(x.size):
        for lane, i in block:
            g[i] = sums_weight * g[i] + 2 * squares_weight * ordinal(i) * x[i]
            squares[lane] += ordinal(i) * x[i] ** 2
    return sums_weight * sums + squares_weight * add_up(squares)


@define("staircase-1", "Staircase 1", repeat(1), zero_at(0), andrei("VILIN, UO"))
def staircase_1(x: Vector, g: Vector) -> float:
    return squared_partial_sums(x, g, 0.0)


@define("staircase-2", "Staircase 2", repeat(0), zero_at(1), andrei("UO"))
def staircase_2(x: Vector, g: Vector) -> float:
    return squared_partial_sums(x, g, 1.0)


@define("ppq1", "Partial Perturbed Quadratic PPQ1", repeat(0.5), zero_at(0), andrei("VILIN, UO"))
def ppq1(x: Vector, g: Vector) -> float:
    f = partially_perturbed(x, g, 0.01, 1.0)
    g[0] += 2 * x[0]
    return f + x[0] ** 2


@define(
    "ppq2",
    "Partial Perturbed Quadratic PPQ2",
    repeat(0.5),
    zero_at(0),
    STAND_IN,
    flags=("unverified", "stand-in"),
)
def ppq2(x: Vector, g: Vector) -> float:
    return partially_perturbed(x, g, 1.0, 0.01)


@define(
    "full-hessian-fh1",
    "Full Hessian FH1",
    repeat(0.01),
    zero("(3, -3, 0, ..., 0)", leading(3, -3, rest=0)),
    andrei("VILIN, UO"),
    sizes=Sizes(2),
)
def fh1(x: Vector, g: Vector) -> float:
    partial, head = x[0], x[0] - 3
    f, for_first = head * head, head
    g[0] = 0.0
    for i in range(1, x.size):
        partial += x[i]
        r = head - 2 * partial * partial
        g[i] = -8 * r * partial
        f += r * r
        for_first += r
    accumulate_backwards(g)
    g[0] += 2 * for_first
    return f


@define(
    "full-hessian-fh2",
    "Full Hessian FH2",
    repeat(0.01),
    zero("(5, -4, 0, ..., 0)", leading(5, -4, rest=0)),
    andrei("VILIN"),
    sizes=Sizes(2),
)
def fh2(x: Vector, g: Vector) -> float:
    f, r = (x[0] - 5) ** 2, x[0] - 1
    g[0] = 2 * (x[0] - 5)
    for i in range(1, x.size):
        r += x[i]
        g[i] = 2 * r
        f += r * r
    accumulate_backwards(g)
    return f


@define(
    "harkerp2",
    "HARKERP2",
    indices,
    Optimum(
        "-n/2 at x_i = (-1)^(i - 1) (2 (n - i) + 1)",
        lambda n: -n / 2,
        lambda n: repeat(1, -1)(n) * (2 * (n - indices(n)) + 1),
    ),
    andrei("S2MPJ"),
    sizes=Sizes(2),
    cutest="CUTEst adds bounds",
)
def harkerp2(x: Vector, g: Vector) -> float:
    """Here the partial sums run from x_i to x_n, so the passes change places."""
    f = partial = 0.0
    for i in range(x.size - 1, -1, -1):
        partial += x[i]
        weighted = 2 * partial if i > 0 else partial
        g[i] = 2 * weighted
        f += weighted * partial - x[i] * (1 + 0.5 * x[i])
    total = 0.0
    for i in range(x.size):
        total += g[i]
        g[i] = total - (1 + x[i])
    return f
