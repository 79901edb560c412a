"""The loops that many problems share. Each turns the formula of one term into a kernel.

A term returns its value and then its derivative in each variable. `plus(x, g)` stands for the rest of a
formula: it adds its gradient to g and returns its value.
"""

from collections.abc import Callable

from testset.compilation import inlined
from testset.elementary.exact import to_float
from testset.model import Kernel, Vector
from testset.summation import add_up, blocks, lanes

Two = tuple[float, float]
Three = tuple[float, float, float]
Four = tuple[float, float, float, float]
Five = tuple[float, float, float, float, float]


@inlined
def ordinal(i: int) -> float:
    """i + 1.0, the index as formulas count it, in a way that vectorises on every processor."""
    return to_float(i + 1)


@inlined
def nothing(x: Vector, g: Vector) -> float:
    return 0.0


def over_variables(term: Callable[[float, float], Two], plus: Kernel = nothing) -> Kernel:
    """The sum of term(x_i, i) for i = 1..n."""

    def kernel(x: Vector, g: Vector) -> float:
        f = lanes(x.size)
        for block in blocks(x.size):
            for lane, i in block:
                value, g[i] = term(x[i], ordinal(i))
                f[lane] += value
        return add_up(f) + plus(x, g)

    return kernel


def over_neighbours(term: Callable[[float, float], Three], plus: Kernel = nothing) -> Kernel:
    """The sum of term(x_i, x_{i+1}) for i = 1..n-1."""

    def kernel(x: Vector, g: Vector) -> float:
        f, carried = lanes(x.size), 0.0
        for block in blocks(x.size - 1):
            for lane, i in block:
                value, left, right = term(x[i], x[i + 1])
                g[i] = carried + left
                carried = right
                f[lane] += value
        g[-1] = carried
        return add_up(f) + plus(x, g)

    return kernel


def over_pairs(term: Callable[[float, float], Three]) -> Kernel:
    """term(x_1, x_2) + term(x_3, x_4) + ..."""

    def kernel(x: Vector, g: Vector) -> float:
        f = lanes(x.size // 2)
        for block in blocks(x.size // 2):
            for lane, k in block:
                i = 2 * k
                value, g[i], g[i + 1] = term(x[i], x[i + 1])
                f[lane] += value
        return add_up(f)

    return kernel


def over_triples(term: Callable[[float, float, float], Four]) -> Kernel:
    """term(x_1, x_2, x_3) + term(x_4, x_5, x_6) + ..."""

    def kernel(x: Vector, g: Vector) -> float:
        f = lanes(x.size // 3)
        for block in blocks(x.size // 3):
            for lane, k in block:
                i = 3 * k
                value, g[i], g[i + 1], g[i + 2] = term(x[i], x[i + 1], x[i + 2])
                f[lane] += value
        return add_up(f)

    return kernel


def over_quads(term: Callable[[float, float, float, float], Five]) -> Kernel:
    """term(x_1, ..., x_4) + term(x_5, ..., x_8) + ..."""

    def kernel(x: Vector, g: Vector) -> float:
        f = lanes(x.size // 4)
        for block in blocks(x.size // 4):
            for lane, k in block:
                i = 4 * k
                value, g[i], g[i + 1], g[i + 2], g[i + 3] = term(x[i], x[i + 1], x[i + 2], x[i + 3])
                f[lane] += value
        return add_up(f)

    return kernel
