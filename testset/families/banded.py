"""Problems whose terms each join three or more consecutive variables."""

import numpy as np

from testset.compilation import inlined
from testset.elementary import exp, tan
from testset.families.define import andrei, define
from testset.families.loops import ordinal
from testset.families.points import Optimum, leading, repeat, zero_at
from testset.model import Vector
from testset.sizes import Sizes
from testset.summation import add_up, blocks, lanes

ZERO_AMONG_LOCAL = Optimum("0 (numerical); there are also local minima", lambda n: 0.0)
CURLY_WIDTH = 21


@inlined
def tridiagonal_squares(
    x: Vector, g: Vector, c: tuple[float, float, float], upper: float, first: float
) -> float:
    """The sum of r_i^2, with r_i = c_0 x_i + c_1 x_i^2 + c_2 x_i^3 - x_{i-1} - upper x_{i+1} + 1.

    x_0 = x_{n+1} = 0, and in r_1 the last two terms are multiplied by `first`.
    """
    # g holds the residuals until the second loop.
    g[0] = _cubic(c, x[0]) + first * (1 - upper * x[1])
    g[-1] = _cubic(c, x[-1]) - x[-2] + 1
    for i in range(x.size - 2):
        g[i + 1] = _cubic(c, x[i + 1]) - x[i] - upper * x[i + 2] + 1
    f, head, before = lanes(x.size), g[0] ** 2, first * g[0]
    g[0] = 2 * (g[0] * _cubic_slope(c, x[0]) - g[1])
    for block in blocks(x.size - 2):
        for lane, i in block:
            r = g[i + 1]
            g[i + 1] = 2 * (r * _cubic_slope(c, x[i + 1]) - upper * before - g[i + 2])
            f[lane] += r * r
            before = r
    r = g[-1]
    g[-1] = 2 * (r * _cubic_slope(c, x[-1]) - upper * before)
    return head + add_up(f) + r * r


@inlined
def _cubic(c: tuple[float, float, float], t: float) -> float:
    return (c[0] + (c[1] + c[2] * t) * t) * t


@inlined
def _cubic_slope(c: tuple[float, float, float], t: float) -> float:
    return c[0] + (2 * c[1] + 3 * c[2] * t) * t


@define(
    "gen-tridiagonal-2",
    "Generalized Tridiagonal 2",
    repeat(-1),
    Optimum("at least 0; many local minima"),
    "Andrei (2008); read from two faulty ports (UO and an R routine), neither of which runs as this formula",
    sizes=Sizes(2),
)
def tridiagonal_2(x: Vector, g: Vector) -> float:
    return tridiagonal_squares(x, g, (5.0, -3.0, -1.0), 3.0, 1.0)


@define(
    "broyden-tridiagonal",
    "Broyden Tridiagonal",
    repeat(-1),
    ZERO_AMONG_LOCAL,
    andrei("ASHGF"),
    sizes=Sizes(2),
    cutest="BROYDN3DLS has - 2 x_2 + 1 in its first residual too",
)
def broyden_tridiagonal(x: Vector, g: Vector) -> float:
    return tridiagonal_squares(x, g, (3.0, -2.0, 0.0), 2.0, 0.0)


@define(
    "wolfe",
    "Wolfe",
    repeat(-1),
    ZERO_AMONG_LOCAL,
    "the appendix of Al-Bayati and co-authors (2011), repaired; as in S2MPJ's BROYDN3DLS with KAPPA1 = 0.5",
    sizes=Sizes(2),
)
def wolfe(x: Vector, g: Vector) -> float:
    return tridiagonal_squares(x, g, (3.0, -0.5, 0.0), 2.0, 1.0)


@define("dqdrtic", "DQDRTIC", repeat(3), zero_at(0), andrei("VILIN, YIN"), sizes=Sizes(3))
def dqdrtic(x: Vector, g: Vector) -> float:
    """The sum of x_i^2 + 100 x_{i+1}^2 + 100 x_{i+2}^2, collected by variable."""
    n = x.size
    f = lanes(x.size)
    for block in blocks(n):
        for lane, i in block:
            weight = 1.0 * (i < n - 2) + 100.0 * (0 < i < n - 1) + 100.0 * (i > 1)
            g[i] = 2 * weight * x[i]
            f[lane] += weight * x[i] ** 2
    return add_up(f)


@define(
    "perturbed-tridiagonal-quadratic",
    "Perturbed Tridiagonal Quadratic",
    repeat(0.5),
    zero_at(0),
    andrei("VILIN, UO"),
    sizes=Sizes(3),
)
def perturbed_tridiagonal_quadratic(x: Vector, g: Vector) -> float:
    # `due` and `due_next` are what earlier terms contribute to g[i] and g[i + 1].
    f, due, due_next = lanes(x.size), 2 * x[0], 0.0
    for block in blocks(x.size - 2):
        for lane, i in block:
            middle = x[i + 1]
            total, weighted = x[i] + middle + x[i + 2], ordinal(i + 1) * middle
            g[i], due, due_next = due + 2 * total, due_next + 2 * (total + weighted), 2 * total
            f[lane] += weighted * middle + total * total
    g[-2], g[-1] = due, due_next
    return x[0] ** 2 + add_up(f)


@define(
    "bdexp",
    "BDEXP",
    repeat(1),
    Optimum("unbounded below; descent drifts towards f = 0 as x grows"),
    andrei("YIN, ASHGF"),
    sizes=Sizes(3),
    flags=("unbounded",),
)
def bdexp(x: Vector, g: Vector) -> float:
    # The exponentials wait in g, two places ahead of the entry that is being finished.
    for i in range(x.size - 2):
        g[i + 2] = exp(-x[i + 2] * (x[i] + x[i + 1]))
    f, due, due_next = lanes(x.size), 0.0, 0.0
    for block in blocks(x.size - 2):
        for lane, i in block:
            total, decay = x[i] + x[i + 1], g[i + 2]
            slope = (1 - x[i + 2] * total) * decay
            g[i], due, due_next = due + slope, due_next + slope, -total * total * decay
            f[lane] += total * decay
    g[-2], g[-1] = due, due_next
    return add_up(f)


@define(
    "cragglvy",
    "CRAGGLVY",
    leading(1, rest=2),
    Optimum("0 for n = 4, positive for larger n"),
    andrei("S2MPJ; the ports of Andrei's text disagree"),
    sizes=Sizes(4, 2),
)
def cragglvy(x: Vector, g: Vector) -> float:
    f, due_a, due_b = lanes(x.size), 0.0, 0.0
    for block in blocks(x.size // 2 - 1):
        for lane, k in block:
            i = 2 * k
            a, b, c, d = x[i], x[i + 1], x[i + 2], x[i + 3]
            u, t = exp(a), tan(c - d)
            r, s, w = u - b, b - c, t + (c - d)
            slope = 4 * w**3 * (2 + t * t)
            g[i], g[i + 1] = due_a + 4 * r**3 * u + 8 * a**7, due_b - 4 * r**3 + 600 * s**5
            due_a, due_b = slope - 600 * s**5, 2 * (d - 1) - slope
            f[lane] += r**4 + 100 * s**6 + w**4 + a**8 + (d - 1) ** 2
    g[-2], g[-1] = due_a, due_b
    return add_up(f)


@inlined
def sum_windows(values: Vector) -> None:
    """Replace values[i] by values[i] + ... + values[i + 20], as far as there are values.

    Each window is summed afresh: a running sum would carry the rounding of one large entry to all later ones.
    """
    whole = max(values.size - CURLY_WIDTH + 1, 0)
    for i in range(whole):
        total = 0.0
        for j in range(CURLY_WIDTH):
            total += values[i + j]
        values[i] = total
    total = 0.0
    for i in range(values.size - 1, whole - 1, -1):
        total += values[i]
        values[i] = total


@define(
    "curly20",
    "CURLY20",
    lambda n: np.full(n, 0.001 / (n + 1)),
    Optimum("about -100.3162902413 n", lambda n: -100.3162902413 * n),
    andrei("S2MPJ"),
    cutest="CUTEst starts at x_i = 0.0001 i/(n + 1), and does not admit small n",
)
def curly20(x: Vector, g: Vector) -> float:
    for i in range(x.size):
        g[i] = x[i]
    sum_windows(g)
    f = lanes(x.size)
    for block in blocks(x.size):
        for lane, i in block:
            q = g[i]
            g[i] = (4 * q * q - 40) * q - 0.1
            f[lane] += ((q * q - 20) * q - 0.1) * q
    sum_windows(g[::-1])
    return add_up(f)
