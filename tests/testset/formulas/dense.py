"""Formulas that couple distant variables."""

from functools import partial

import numpy as np

from tests.testset.formulas.shapes import formula, index


def tails(v):
    """v_i + ... + v_n for each i."""
    return v[::-1].cumsum()[::-1]


def perturbed(x, squares, sums):
    g, total = 2 * squares * index(x.size) * x, x.sum()
    return g @ x / 2 + sums * total**2, g + 2 * sums * total


formula("perturbed-quadratic")(lambda x: perturbed(x, 1, 0.01))
formula("perturbed-quadratic-diagonal")(lambda x: perturbed(x, 0.01, 1))


@formula("full-hessian-fh3")
def _(x):
    e, total = np.exp(x) - 2, x.sum()
    return total**2 + x @ (e - x), e + x * e + 2 * total


def penalised(x, r, half_slope, target):
    excess = x @ x - target
    g = 4 * excess * x
    g[:-1] += 2 * half_slope
    return r @ r + excess**2, g


formula("ext-penalty")(lambda x: penalised(x, r := x[:-1] - 1, r, 0.25))
formula("qp1")(lambda x: penalised(x, r := x[:-1] ** 2 - 2, 2 * r * x[:-1], 0.5))


@formula("qp2")
def _(x):
    t = x[:-1]
    r = t * t - np.sin(t)
    return penalised(x, r, r * (2 * t - np.cos(t)), 100)


@formula("ext-trigonometric")
def _(x):
    i, s, c = index(x.size), np.sin(x), np.cos(x)
    r = x.size - c.sum() + i * (1 - c) - s
    return r @ r, 2 * (r * (i * s - c) + r.sum() * s)


@formula("vardim")
def _(x):
    i, r = index(x.size), x - 1
    t = i @ r
    return r @ r + t**2 + t**4, 2 * r + (2 * t + 4 * t**3) * i


@formula("arglinb")
def _(x):
    i = index(x.size)
    r = (i @ x) * i - 1
    return r @ r, 2 * (r @ i) * i


@formula("arglinc")
def _(x):
    i = index(x.size)
    r = (i[1:-1] @ x[1:-1]) * i[:-2] - 1
    g = 2 * (r @ i[:-2]) * i
    g[0] = g[-1] = 0
    return 2 + r @ r, g


def squared_tails(r):
    return r @ r, 2 * tails(r)


formula("staircase-1")(lambda x: squared_tails(x.cumsum()))
formula("staircase-2")(lambda x: squared_tails(x.cumsum() - index(x.size)))


def partial_sums(x, squares, sums, first):
    s, weighted = x.cumsum(), 2 * squares * index(x.size) * x
    weighted[0] += 2 * first * x[0]
    return weighted @ x / 2 + sums * (s @ s), weighted + 2 * sums * tails(s)


formula("ppq1")(lambda x: partial_sums(x, 1, 0.01, 1))
formula("ppq2")(lambda x: partial_sums(x, 0.01, 1, 0))


@formula("full-hessian-fh1")
def _(x):
    s = x.cumsum()
    s[0] = 0
    r = x[0] - 3 - 2 * s * s
    g = -8 * tails(r * s)
    g[0] += 2 * r.sum()
    return r @ r, g


@formula("full-hessian-fh2")
def _(x):
    r = x.cumsum() - 1
    r[0] -= 4
    return squared_tails(r)


@formula("harkerp2")
def _(x):
    t = tails(x)
    return 2 * (t @ t) - t[0] ** 2 - t[0] - x @ x / 2, 4 * t.cumsum() - (2 * t[0] + 1) - x


@formula("arwhead")
def _(x):
    q = x[:-1] ** 2 + x[-1] ** 2
    g = np.empty_like(x)
    g[:-1], g[-1] = 4 * q * x[:-1] - 4, 4 * x[-1] * q.sum()
    return 3 * q.size - 4 * x[:-1].sum() + q @ q, g


@formula("bdqrtic")
def _(x):
    weights, r = index(4), 3 - 4 * x[:-4]
    q = np.correlate(x[:-1] ** 2, weights) + 5 * x[-1] ** 2
    g = 4 * x * np.append(np.convolve(q, weights), 5 * q.sum())
    g[:-4] -= 8 * r
    return r @ r + q @ q, g


@formula("nondia")
def _(x):
    r = x[0] - x * x
    r[-1] = 0
    g = -400 * r * x
    g[0] += 200 * r.sum() + 2 * (x[0] - 1)
    return 100 * (r @ r) + (x[0] - 1) ** 2, g


def arrow(x, weight, skip):
    r, s = x * x - x[0], x - 1
    r[:skip] = s[:skip] = 0
    g = 4 * weight * r * x + 2 * s
    g[0] -= 2 * weight * r.sum()
    return weight * (r @ r) + s @ s, g


formula("nondiagonal")(lambda x: arrow(x, 100, 1))
formula("liarwhd")(lambda x: arrow(x, 4, 0))


@formula("nondquar")
def _(x):
    r, head, tail = x[:-2] + x[1:-1] + x[-1], x[0] - x[1], x[-2] + x[-1]
    slope = 4 * r * r * r
    g = np.concatenate([slope, [2 * tail, 2 * tail + slope.sum()]])
    g[1:-1] += slope
    g[:2] += 2 * head, -2 * head
    return slope @ r / 4 + head**2 + tail**2, g


@formula("eg2")
def _(x):
    angle = x[:-1] ** 2 + (x[0] - 1)
    c = np.cos(angle)
    g = x * np.append(2 * c, np.cos(x[-1] ** 2))
    g[0] += c.sum()
    return np.sin(angle).sum() + np.sin(x[-1] ** 2) / 2, g


@formula("indef")
def _(x):
    angle = 2 * x[1:-1] - (x[0] + x[-1])
    s = np.sin(angle)
    g = np.full_like(x, 1 + s.sum() / 2)
    g[1:-1] = 1 - s
    return x.sum() + np.cos(angle).sum() / 2, g


@formula("sinquad")
def _(x):
    t, gap = x[1:-1], x[-1] ** 2 - x[0] ** 2
    angle = t - x[-1]
    r, c = np.sin(angle) + t * t - x[0] ** 2, np.cos(angle)
    g = np.empty_like(x)
    g[0] = 4 * ((x[0] - 1) ** 3 - x[0] * (r.sum() + gap))
    g[1:-1], g[-1] = 2 * r * (c + 2 * t), 4 * x[-1] * gap - 2 * (r @ c)
    return (x[0] - 1) ** 4 + r @ r + gap**2, g


def dixmaan(x, beta, gamma, k1, k4):
    n, m, x2 = x.size, x.size // 3, x * x
    g = 2 * x if k1 == 0 else 2 / n**k1 * index(n, k1) * x
    f = 1 + g @ x / 2
    if beta:
        q = x[1:] + x2[1:]
        r = x[:-1] * q
        f += beta * (r @ r)
        r *= 2 * beta
        g[:-1] += r * q
        g[1:] += r * x[:-1] * (1 + 2 * x[1:])
    r = x[:-m] * x2[m:]
    f += gamma * (r @ r)
    r *= 2 * gamma
    g[:-m] += r * x2[m:]
    g[m:] += 2 * r * x[:-m] * x[m:]
    weights = gamma if k4 == 0 else gamma / n**k4 * index(m, k4)
    r = weights * x[-m:]
    g[:m] += r
    g[-m:] += weights * x[:m]
    return f + r @ x[:m], g


for k, letters in enumerate(["abcd", "efgh", "ijkl"]):
    for letter, beta in zip(letters, [0, 0.0625, 0.125, 0.26], strict=True):
        k4 = 1 if letter == "b" else k
        formula(f"dixmaan{letter}")(partial(dixmaan, beta=beta, gamma=beta or 0.125, k1=k, k4=k4))
