"""The Dixon and Maany family, A to L. With m = n/3,

f = 1 + sum_{i <= n} (i/n)^k1 x_i^2 + beta sum_{i < n} x_i^2 (x_{i+1} + x_{i+1}^2)^2
      + gamma sum_{i <= 2m} x_i^2 x_{i+m}^4 + gamma sum_{i <= m} (i/n)^k4 x_i x_{i+2m}.

The published delta equals gamma throughout.
"""

from testset.compilation import inlined
from testset.families.define import andrei, define
from testset.families.loops import ordinal
from testset.families.points import Optimum, repeat
from testset.model import Kernel, Vector
from testset.sizes import Sizes
from testset.summation import add_up, blocks, lanes

# beta, gamma, k1, k4
PARAMETERS = {
    "a": (0.0, 0.125, 0, 0),
    "b": (0.0625, 0.0625, 0, 1),
    "c": (0.125, 0.125, 0, 0),
    "d": (0.26, 0.26, 0, 0),
    "e": (0.0, 0.125, 1, 1),
    "f": (0.0625, 0.0625, 1, 1),
    "g": (0.125, 0.125, 1, 1),
    "h": (0.26, 0.26, 1, 1),
    "i": (0.0, 0.125, 2, 2),
    "j": (0.0625, 0.0625, 2, 2),
    "k": (0.125, 0.125, 2, 2),
    "l": (0.26, 0.26, 2, 2),
}


def dixmaan(beta: float, gamma: float, k1: int, k4: int) -> Kernel:
    def kernel(x: Vector, g: Vector) -> float:
        return family(x, g, beta, gamma, k1, k4)

    return kernel


@inlined
def family(x: Vector, g: Vector, beta: float, gamma: float, k1: int, k4: int) -> float:
    n, m = x.size, x.size // 3
    step = 1 / n
    f, carried = lanes(x.size), 0.0
    for block in blocks(n - 1):
        for lane, i in block:
            a, b = x[i], x[i + 1]
            weight, q = _power(ordinal(i) * step, k1), b + b * b
            curvature = weight + beta * q * q
            g[i], carried = carried + 2 * curvature * a, 2 * beta * a * a * q * (1 + 2 * b)
            f[lane] += curvature * a * a
    g[-1] = carried + 2 * x[-1]
    # Slices spare the loop Numba's test for negative indices, which would keep it scalar.
    x_middle, x_last, g_middle, g_last = x[m:], x[2 * m :], g[m:], g[2 * m :]
    for block in blocks(m):
        for lane, i in block:
            a, b, c = x[i], x_middle[i], x_last[i]
            weight = _power(ordinal(i) * step, k4)
            g[i] += gamma * (2 * a * b**4 + weight * c)
            g_middle[i] += gamma * (4 * a * a * b**3 + 2 * b * c**4)
            g_last[i] += gamma * (4 * b * b * c**3 + weight * a)
            f[lane] += gamma * (a * a * b**4 + b * b * c**4 + weight * a * c)
    return 1 + (add_up(f) + x[-1] ** 2)


@inlined
def _power(t: float, k: int) -> float:
    return 1.0 if k == 0 else t if k == 1 else t * t


for letter, parameters in PARAMETERS.items():
    define(
        f"dixmaan{letter}",
        f"DIXMAAN{letter.upper()}",
        repeat(2),
        Optimum("1 at all 0", lambda n: 1.0, repeat(0)),
        andrei("S2MPJ, with k4 from UO and OPTPILE" if letter == "b" else "S2MPJ, YIN"),
        sizes=Sizes(3, 3),
        cutest="CUTEst has k4 = 0, not 1" if letter == "b" else "",
    )(dixmaan(*parameters))
