"""Linear models on sparse samples, each with the summed loss plus |x|^2/2 as its objective.

With p features there are m = 4 p + 100 samples. A sample is a row of the data: the indices of ENTRIES
features, which may repeat, then their values, then its target.
"""

from collections.abc import Callable

import numpy as np

from testset.applications.define import CONVEX, NONCONVEX, application
from testset.applications.synthetic import Draws, exp_of_each, packed
from testset.compilation import inlined
from testset.elementary import exp, log, log1p_unit
from testset.families.points import repeat
from testset.model import Vector
from testset.sizes import Sizes
from testset.summation import LANES, add_up, blocks, lanes

ENTRIES = 8
ROW = 2 * ENTRIES + 1
CLASSES = 4
LN_10 = log(10.0)


def sample_count(features: int) -> int:
    return 4 * features + 100


def logistic_data(n: int) -> Vector:
    """The features' units are spread over three powers of ten, and all features matter alike."""
    draws, m = Draws("logistic"), sample_count(n)
    units, truth = exp_of_each(LN_10 * (3 * draws.uniform(n) - 1.5)), draws.normal(n)
    features, values = draws.indices(n, ENTRIES, m), draws.normal(ENTRIES, m)
    labels = np.where(sum(values * truth[features]) + 1.7 * draws.normal(m) > 0, 1.0, -1.0)
    return packed(np.column_stack([*features, *(values * units[features]), labels]))


def robust_data(n: int) -> Vector:
    """The features have the mean 1, and a tenth of the targets are wild."""
    draws, m = Draws("robust"), sample_count(n)
    truth = draws.normal(n)
    features, values = draws.indices(n, ENTRIES, m), 1 + draws.normal(ENTRIES, m)
    errors = draws.normal(m) * np.where(draws.uniform(m) < 0.1, 30.0, 0.3)
    return packed(np.column_stack([*features, *values, sum(values * truth[features]) + errors]))


def softmax_data(n: int) -> Vector:
    """Like words in texts, a few features are common and most are rare, and all values are positive."""
    draws, p = Draws("softmax"), n // CLASSES
    m, truth = sample_count(p), draws.normal(p, CLASSES)
    ranks = draws.uniform(ENTRIES, m)
    features, values = (p * ranks * ranks * ranks).astype(np.int64), 0.5 + draws.uniform(ENTRIES, m)
    scores = sum(values[k, :, None] * truth[features[k]] for k in range(ENTRIES))
    classes = np.argmax(scores + draws.normal(m, CLASSES), axis=1)
    return packed(np.column_stack([*features, *values, classes]))


@inlined
def ridge(x: Vector, g: Vector) -> float:
    """Adds the term |x|^2/2."""
    squares = lanes(x.size)
    for block in blocks(x.size):
        for lane, i in block:
            g[i] += x[i]
            squares[lane] += x[i] * x[i]
    return 0.5 * add_up(squares)


@inlined
def linear_model(
    x: Vector, g: Vector, data: Vector, loss: Callable[[float, float], tuple[float, float]]
) -> float:
    """`loss(prediction, target)` returns its value and its derivative in the prediction."""
    m = data.size // ROW
    f, work = lanes(m), lanes(LANES)
    g[:] = 0.0
    # Three passes over each block, so that the middle one vectorises.
    for first in range(0, m, LANES):
        count, rows = min(LANES, m - first), data[first * ROW :]
        for k in range(count):
            work[k] = 0.0
            for at in range(k * ROW, k * ROW + ENTRIES):
                work[k] += rows[at + ENTRIES] * x[int(rows[at])]
        for k in range(count):
            value, work[k] = loss(work[k], rows[k * ROW + ROW - 1])
            f[k] += value
        for k in range(count):
            for at in range(k * ROW, k * ROW + ENTRIES):
                g[int(rows[at])] += rows[at + ENTRIES] * work[k]
    return add_up(f) + ridge(x, g)


@inlined
def logistic_loss(prediction: float, label: float) -> tuple[float, float]:
    """ln(1 + exp(-label prediction)), in a form that cannot overflow."""
    margin = label * prediction
    u = exp(-abs(margin))
    if margin > 0:
        return log1p_unit(u), -label * u / (1 + u)
    return log1p_unit(u) - margin, -label / (1 + u)


@inlined
def cauchy_loss(prediction: float, target: float) -> tuple[float, float]:
    r = prediction - target
    return log(1 + r * r), 2 * r / (1 + r * r)


@application(
    "app-logistic",
    "Logistic regression with badly scaled features",
    start=repeat(0),
    data=logistic_data,
    optimum=CONVEX,
)
def logistic(x: Vector, g: Vector, data: Vector) -> float:
    return linear_model(x, g, data, logistic_loss)


@application(
    "app-robust", "Robust regression with Cauchy's loss", start=repeat(0), data=robust_data, optimum=NONCONVEX
)
def robust(x: Vector, g: Vector, data: Vector) -> float:
    return linear_model(x, g, data, cauchy_loss)


@application(
    "app-softmax",
    "Softmax regression with four classes",
    start=repeat(0),
    data=softmax_data,
    optimum=CONVEX,
    sizes=Sizes(CLASSES, CLASSES),
    family="app-logistic",
)
def softmax(x: Vector, g: Vector, data: Vector) -> float:
    """x holds the four weights of each feature in turn. The loss is ln(sum of exp(score)) - true score."""
    m = data.size // ROW
    f, scores = lanes(m), lanes(CLASSES)
    g[:] = 0.0
    for block in blocks(m):
        for lane, sample in block:
            row = data[sample * ROW :]
            scores[:CLASSES] = 0.0
            for k in range(ENTRIES):
                for c in range(CLASSES):
                    scores[c] += row[ENTRIES + k] * x[CLASSES * int(row[k]) + c]
            label, top = int(row[ROW - 1]), max(scores[0], scores[1], scores[2], scores[3])
            shortfall, total = top - scores[label], 0.0
            for c in range(CLASSES):
                scores[c] = exp(scores[c] - top)
                total += scores[c]
            f[lane] += log(total) + shortfall
            for c in range(CLASSES):
                scores[c] = scores[c] / total - (c == label)
            for k in range(ENTRIES):
                for c in range(CLASSES):
                    g[CLASSES * int(row[k]) + c] += row[ENTRIES + k] * scores[c]
    return add_up(f) + ridge(x, g)
