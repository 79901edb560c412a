"""A network with one hidden layer. x holds (four input weights, bias, output weight) for each unit."""

from math import sqrt

import numpy as np

from testset.applications.define import NONCONVEX, application
from testset.applications.synthetic import Draws, exp_of_each, packed
from testset.compilation import inlined
from testset.elementary import tanh
from testset.model import Vector
from testset.sizes import Sizes
from testset.summation import LANES, add_up, lanes

INPUTS = 4
PER_UNIT = INPUTS + 2
BATCH = LANES
SAMPLES = 2 * BATCH
DECAY = 1e-3


def training_set(n: int) -> Vector:
    """Batch after batch: each input for all its samples, then their targets. It does not depend on n."""
    draws = Draws("network")
    a, b, c, d = 2 * draws.uniform(INPUTS, SAMPLES) - 1
    targets = 2 * a * b + exp_of_each(-4 * c * c) - d * d * d + 0.05 * draws.normal(SAMPLES)
    return packed(*np.hsplit(np.array([a, b, c, d, targets]), SAMPLES // BATCH))


def random_weights(n: int) -> Vector:
    """Each weight has the variance 1/(the number of inputs of its layer)."""
    units = n // PER_UNIT
    scales = np.array([1 / sqrt(INPUTS)] * (INPUTS + 1) + [1 / sqrt(units)])
    return packed(scales * Draws("weights").normal(units, PER_UNIT))


@inlined
def _activate(unit: Vector, batch: Vector, activations: Vector) -> None:
    for k in range(BATCH):
        total = unit[INPUTS]
        for j in range(INPUTS):
            total += unit[j] * batch[j * BATCH + k]
        activations[k] = tanh(total)


@application(
    "app-network",
    "Regression by a tanh network",
    start=random_weights,
    data=training_set,
    optimum=NONCONVEX,
    sizes=Sizes(PER_UNIT, PER_UNIT),
)
def network(x: Vector, g: Vector, data: Vector) -> float:
    """Half the mean squared error on 128 samples, plus 0.001 |x|^2/2."""
    f, errors, activations, slopes, terms = (
        lanes(BATCH),
        lanes(BATCH),
        lanes(BATCH),
        lanes(BATCH),
        lanes(BATCH),
    )
    for i in range(x.size):
        g[i] = DECAY * x[i]
        f[i % BATCH] += g[i] * x[i]
    for first in range(0, data.size, (INPUTS + 1) * BATCH):
        batch = data[first:]
        for k in range(BATCH):
            errors[k] = -batch[INPUTS * BATCH + k]
        for at in range(0, x.size, PER_UNIT):
            _activate(x[at:], batch, activations)
            for k in range(BATCH):
                errors[k] += x[at + INPUTS + 1] * activations[k]
        for k in range(BATCH):
            f[k] += errors[k] * errors[k] / SAMPLES
        for at in range(0, x.size, PER_UNIT):
            _activate(x[at:], batch, activations)  # again, since a kernel has no room to keep them all
            for k in range(BATCH):
                slopes[k] = errors[k] * x[at + INPUTS + 1] * (1 - activations[k] * activations[k])
                terms[k] = errors[k] * activations[k]
            g[at + INPUTS + 1] += add_up(terms) / SAMPLES
            g[at + INPUTS] += add_up(slopes) / SAMPLES
            for j in range(INPUTS):
                inputs = batch[j * BATCH :]
                for k in range(BATCH):
                    terms[k] = slopes[k] * inputs[k]
                g[at + j] += add_up(terms) / SAMPLES
    return 0.5 * add_up(f)
