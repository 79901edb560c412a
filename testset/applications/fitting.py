"""Nonlinear models fitted to noisy observations."""

from itertools import accumulate

import numpy as np

from testset.applications.define import CONVEX, NONCONVEX, application
from testset.applications.synthetic import Draws, exp_of_each, packed
from testset.compilation import inlined
from testset.elementary import exp
from testset.families.points import repeat
from testset.model import Vector
from testset.sizes import Sizes
from testset.summation import add_up, blocks, lanes

CHANNELS = 16  # for each peak of the spectrum
WIDTH = 0.25  # of a typical peak, whose neighbours are 1 away
RANK, OBSERVED, DECAY = 4, 16, 0.1
PERSISTENCE, SHOCK = 0.98, 0.15


def spectrum(n: int) -> Vector:
    draws, peaks = Draws("curve-fit"), n // 3
    heights, shifts = 0.5 + 2.5 * draws.uniform(peaks, 1), 0.4 * draws.uniform(peaks, 1) - 0.2
    widths = WIDTH * (0.6 + 0.8 * draws.uniform(peaks, 1))
    z = ((np.arange(3 * CHANNELS) + 0.5) / CHANNELS - 1.5 - shifts) / widths
    left, own, right = np.hsplit(heights * exp_of_each(-0.5 * z * z), 3)
    own[:-1] += left[1:]
    own[1:] += right[:-1]
    return packed(own + 0.05 * draws.normal(peaks, CHANNELS))


@inlined
def _distance(channel: int, centre: float, sharpness: float) -> float:
    return ((channel + 0.5) / CHANNELS - centre) * sharpness


@application(
    "app-curve-fit",
    "Overlapping Gaussian peaks fitted to a spectrum",
    start=repeat(2, 0, 0),
    data=spectrum,
    optimum=NONCONVEX,
    sizes=Sizes(3, 3),
)
def curve_fit(x: Vector, g: Vector, measured: Vector) -> float:
    """Half the sum of squared errors. x holds (a, c, w) for each peak k = 0, 1, ...

    The peak is a exp(-z^2/2), with z = (t - k - 1/2 - c)/(0.25 e^w), for k - 1 < t < k + 2, and 0 elsewhere.
    """
    peaks = x.size // 3
    f, errors, bumps = lanes(CHANNELS), lanes(CHANNELS), lanes(3 * CHANNELS)
    g[:] = 0.0
    for stretch in range(peaks):
        first, end = max(stretch - 1, 0), min(stretch + 2, peaks)
        for j in range(CHANNELS):
            errors[j] = -measured[stretch * CHANNELS + j]
        for k in range(first, end):
            height, centre, sharpness = x[3 * k], k - stretch + 0.5 + x[3 * k + 1], exp(-x[3 * k + 2]) / WIDTH
            bump = bumps[(k - first) * CHANNELS :]
            for j in range(CHANNELS):
                bump[j] = exp(-0.5 * _distance(j, centre, sharpness) ** 2)
                errors[j] += height * bump[j]
        for j in range(CHANNELS):
            f[j] += errors[j] * errors[j]
        for k in range(first, end):
            height, centre, sharpness = x[3 * k], k - stretch + 0.5 + x[3 * k + 1], exp(-x[3 * k + 2]) / WIDTH
            bump = bumps[(k - first) * CHANNELS :]
            for_height = for_centre = for_width = 0.0
            for j in range(CHANNELS):
                z, slope = _distance(j, centre, sharpness), errors[j] * bump[j]
                for_height += slope
                for_centre += slope * z
                for_width += slope * z * z
            g[3 * k] += for_height
            g[3 * k + 1] += height * sharpness * for_centre
            g[3 * k + 2] += height * for_width
    return 0.5 * add_up(f)


def observed_entries(n: int) -> Vector:
    """(column, value) for OBSERVED entries of each row in turn. A column may repeat."""
    draws, side = Draws("factorisation"), n // (2 * RANK)
    left, right = draws.normal(RANK, side, 1), draws.normal(RANK, side)
    columns = draws.indices(side, side, OBSERVED)
    values = sum(left[r] * right[r][columns] / (r + 1) for r in range(RANK))
    return packed(np.stack([columns, values + 0.1 * draws.normal(side, OBSERVED)], axis=-1))


@application(
    "app-factorisation",
    "Matrix completion by two factors of rank four",
    start=lambda n: 0.1 * Draws("factors").normal(n),
    data=observed_entries,
    optimum=NONCONVEX,
    sizes=Sizes(2 * RANK, 2 * RANK),
)
def factorisation(x: Vector, g: Vector, data: Vector) -> float:
    """(The sum of squared errors of U V^T + 0.1 |x|^2)/2. x holds the rows of U, then those of V."""
    m = data.size // 2
    f = lanes(m)
    for block in blocks(x.size):
        for lane, i in block:
            g[i] = DECAY * x[i]
            f[lane] += g[i] * x[i]
    for block in blocks(m):
        for lane, k in block:
            u, v = RANK * (k // OBSERVED), x.size // 2 + RANK * int(data[2 * k])
            error = -data[2 * k + 1]
            for r in range(RANK):
                error += x[u + r] * x[v + r]
            for r in range(RANK):
                g[u + r] += error * x[v + r]
                g[v + r] += error * x[u + r]
            f[lane] += error * error
    return 0.5 * add_up(f)


def squared_returns(n: int) -> Vector:
    draws = Draws("volatility")
    shocks = (SHOCK * draws.normal(n)).tolist()
    log_variances = np.array(list(accumulate(shocks, lambda last, shock: PERSISTENCE * last + shock)))
    return exp_of_each(log_variances) * np.square(draws.normal(n))


@application(
    "app-volatility",
    "The most probable path of a stochastic volatility",
    start=repeat(0),
    data=squared_returns,
    optimum=CONVEX,
)
def volatility(x: Vector, g: Vector, squares: Vector) -> float:
    """The sum of (x_t + y_t^2 exp(-x_t) + ((x_t - 0.98 x_{t-1})/0.15)^2)/2, with x_0 = 0."""
    precision = 1 / (SHOCK * SHOCK)
    f, last = lanes(x.size), 0.0
    for block in blocks(x.size):
        for lane, t in block:
            surprise, shock = squares[t] * exp(-x[t]), x[t] - PERSISTENCE * last
            f[lane] += x[t] + surprise + precision * shock * shock
            g[t] = 0.5 * (1 - surprise) + precision * shock
            last = x[t]
    for t in range(x.size - 1):
        g[t] -= precision * PERSISTENCE * (x[t + 1] - PERSISTENCE * x[t])
    return 0.5 * add_up(f)
