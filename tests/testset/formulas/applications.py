"""The applications, which read the data that the problems generate."""

from functools import cache
from math import isqrt

import numpy as np
from scipy import sparse
from scipy.special import expit, logsumexp

import testset
from tests.testset.formulas.shapes import formula


@cache
def data(name, n):
    return testset.get(name, n).native[1]


@cache
def samples(name, n, features):
    rows = data(name, n).reshape(-1, 17)
    at = np.repeat(np.arange(len(rows)), 8), rows[:, :8].ravel().astype(int)
    matrix = sparse.csr_array((rows[:, 8:16].ravel(), at), shape=(len(rows), features))
    return matrix, matrix.T.tocsr(), rows[:, 16].copy()


@formula("app-logistic")
def logistic(x):
    a, transposed, labels = samples("app-logistic", x.size, x.size)
    margins = labels * (a @ x)
    return np.logaddexp(0, -margins).sum() + x @ x / 2, x - transposed @ (labels * expit(-margins))


@formula("app-robust")
def robust(x):
    a, transposed, targets = samples("app-robust", x.size, x.size)
    r = a @ x - targets
    return np.log1p(r * r).sum() + x @ x / 2, x + transposed @ (2 * r / (1 + r * r))


@formula("app-softmax")
def softmax(x):
    a, transposed, classes = samples("app-softmax", x.size, x.size // 4)
    scores, true = a @ x.reshape(-1, 4), classes[:, None] == np.arange(4)
    logs = scores - logsumexp(scores, axis=1, keepdims=True)
    return x @ x / 2 - logs[true].sum(), x + (transposed @ (np.exp(logs) - true)).ravel()


def square(x):
    return x.reshape(isqrt(x.size), -1)


@formula("app-denoising")
def denoising(x):
    u, error = square(x), x - data("app-denoising", x.size)
    dx, dy = np.diff(u, axis=1, append=u[:, -1:]), np.diff(u, axis=0, append=u[-1:])
    length = np.sqrt(dx * dx + dy * dy + 1e-4)
    divergence = np.diff(dx / length, axis=1, prepend=0) + np.diff(dy / length, axis=0, prepend=0)
    return error @ error / 2 + 0.1 * length.sum(), error - 0.1 * divergence.ravel()


@cache
def scherk(side):
    t = np.linspace(-1.4, 1.4, side + 2)
    return np.log(np.cos(t)[:, None] / np.cos(t))


@formula("app-minimal-surface")
def minimal_surface(x):
    u = scherk(isqrt(x.size)).copy()
    u[1:-1, 1:-1], h = square(x), 2.8 / (len(u) - 1)
    dx, dy = np.diff(u, axis=1) / h, np.diff(u, axis=0) / h
    upper, lower = np.sqrt(1 + dx[:-1] ** 2 + dy[:, :-1] ** 2), np.sqrt(1 + dx[1:] ** 2 + dy[:, 1:] ** 2)
    flow_x, flow_y = (
        dx[1:-1] * (1 / upper[1:] + 1 / lower[:-1]),
        dy[:, 1:-1] * (1 / upper[:, 1:] + 1 / lower[:, :-1]),
    )
    return h * h / 2 * (upper + lower).sum(), -h / 2 * (
        np.diff(flow_x, axis=1) + np.diff(flow_y, axis=0)
    ).ravel()


@cache
def distances(side):
    t = np.arange(1, side + 1) / (side + 1)
    return np.minimum(np.minimum(t, 1 - t), np.minimum(t, 1 - t)[:, None]).ravel()


@formula("app-torsion")
def torsion(x):
    v = square(x)
    dx, dy = (np.diff(v, axis=axis, prepend=0, append=0) for axis in (1, 0))
    excess, cell = np.maximum(np.abs(x) - distances(len(v)), 0), (len(v) + 1) ** -2
    f = ((dx * dx).sum() + (dy * dy).sum()) / 2 + cell * (1e5 / 3 * (excess**2 @ excess) - 5 * x.sum())
    return f, cell * (1e5 * excess**2 * np.sign(x) - 5) - (np.diff(dx, axis=1) + np.diff(dy, axis=0)).ravel()


@formula("app-curve-fit")
def curve_fit(x):
    height, centre, width = x.reshape(-1, 3).T[:, :, None]
    width, channels = 0.25 * np.exp(width), 16 * np.arange(len(height))[:, None] + np.arange(48)
    z = ((np.arange(48) + 0.5) / 16 - 1.5 - centre) / width
    bumps = np.exp(-z * z / 2)
    errors = np.bincount(channels.ravel(), (height * bumps).ravel())[16:-16] - data("app-curve-fit", x.size)
    slopes = np.pad(errors, 16)[channels] * bumps
    g = [slopes.sum(1), (slopes * z * height / width).sum(1), (slopes * z * z * height).sum(1)]
    return errors @ errors / 2, np.column_stack(g).ravel()


@formula("app-factorisation")
def factorisation(x):
    (u, v), (columns, values) = x.reshape(2, -1, 4), data("app-factorisation", x.size).reshape(-1, 2).T
    rows, columns = np.arange(values.size) // 16, columns.astype(int)
    errors = np.einsum("ij,ij->i", u[rows], v[columns]) - values
    matrix = sparse.coo_array((errors, (rows, columns)), shape=(len(u), len(v)))
    return (errors @ errors + 0.1 * x @ x) / 2, 0.1 * x + np.append(matrix @ v, matrix.T @ u)


@formula("app-volatility")
def volatility(x):
    surprise, shocks = data("app-volatility", x.size) * np.exp(-x), (x - 0.98 * np.append(0, x[:-1])) / 0.15
    g = (1 - surprise) / 2 + (shocks - 0.98 * np.append(shocks[1:], 0)) / 0.15
    return (x.sum() + surprise.sum() + shocks @ shocks) / 2, g


@formula("app-lennard-jones")
def lennard_jones(x):
    gaps = x.reshape(3, -1, 1) - x.reshape(3, 1, -1)
    squares = np.einsum("kij,kij->ij", gaps, gaps)
    np.fill_diagonal(squares, np.inf)
    sixth = 1 / (squares * squares * squares)
    slopes = (24 * sixth - 48 * sixth * sixth) / squares
    return 2 * (sixth * sixth - sixth).sum(), np.einsum("kij,ij->ki", gaps, slopes).ravel()


@formula("app-network")
def network(x):
    table = np.hstack(data("app-network", x.size).reshape(2, 5, 64))
    inputs, units = np.vstack([table[:4], np.ones(128)]), x.reshape(-1, 6)
    hidden = np.tanh(units[:, :5] @ inputs)
    errors = units[:, 5] @ hidden - table[4]
    g = np.column_stack([(units[:, 5:] * errors * (1 - hidden * hidden)) @ inputs.T, hidden @ errors])
    return errors @ errors / 256 + 1e-3 * x @ x / 2, g.ravel() / 128 + 1e-3 * x


@cache
def rotations(n):
    stages = []
    for gap in 2 ** np.arange((n - 1).bit_length()):
        low = np.flatnonzero(np.arange(n - gap) // gap % 2 == 0)
        stage = sparse.eye_array(n, format="lil")
        stage[low, low] = stage[low + gap, low + gap] = 0.8
        stage[low, low + gap], stage[low + gap, low] = -0.6, 0.6
        stages.append((stage.tocsr(), stage.T.tocsr()))
    return stages


@formula("app-quadratic")
def quadratic(x):
    minimiser, eigenvalues = data("app-quadratic", x.size).reshape(2, -1)
    g = x - minimiser
    for stage, _ in rotations(x.size):
        g = stage @ g
    g = eigenvalues * g
    for _, back in reversed(rotations(x.size)):
        g = back @ g
    return g @ (x - minimiser) / 2, g
