"""A quadratic with a dense Hessian, whose eigenvalues are spread evenly in their logarithm."""

import numpy as np

from testset.applications.define import application
from testset.applications.synthetic import Draws, exp_of_each
from testset.compilation import inlined
from testset.elementary import log
from testset.families.points import repeat, zero
from testset.model import Vector
from testset.sizes import Sizes
from testset.summation import add_up, blocks, lanes

CONDITION = 1e5
COSINE, SINE = 0.8, 0.6


def minimiser(n: int) -> Vector:
    return Draws("quadratic").normal(n)


def minimiser_and_eigenvalues(n: int) -> Vector:
    """The eigenvalues run from 1 to CONDITION, in a random order."""
    ranks = np.argsort(Draws("eigenvalues").words(n), kind="stable")
    return np.append(minimiser(n), exp_of_each(log(CONDITION) * ranks / (n - 1)))


@inlined
def rotate(v: Vector, gap: int, sine: float) -> None:
    """Rotate each pair (v_i, v_{i + gap}) for which i // gap is even."""
    for first in range(0, v.size - gap, 2 * gap):
        low, high = v[first:], v[first + gap : first + 2 * gap]
        for i in range(high.size):
            low[i], high[i] = COSINE * low[i] - sine * high[i], sine * low[i] + COSINE * high[i]


@application(
    "app-quadratic",
    "Ill-conditioned quadratic",
    start=repeat(0),
    data=minimiser_and_eigenvalues,
    optimum=zero("a random point", minimiser),
    sizes=Sizes(2),
)
def quadratic(x: Vector, g: Vector, data: Vector) -> float:
    """The sum of eigenvalue_i (Q (x - minimiser))_i^2/2. Q rotates at the gaps 1, 2, 4, ... in turn."""
    eigenvalues = data[x.size :]
    for i in range(x.size):
        g[i] = x[i] - data[i]
    gap = 1
    while gap < x.size:
        rotate(g, gap, SINE)
        gap *= 2
    f = lanes(x.size)
    for block in blocks(x.size):
        for lane, i in block:
            f[lane] += eigenvalues[i] * g[i] * g[i]
            g[i] *= eigenvalues[i]
    while gap > 1:
        gap //= 2
        rotate(g, gap, -SINE)
    return 0.5 * add_up(f)
