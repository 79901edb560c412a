"""Formulas in one variable at a time, or in neighbours."""

import numpy as np

from tests.testset.formulas.shapes import FORMULAS, band, formula, index


def exp_minus_linear(x, slopes):
    e = np.exp(x)
    return e.sum() - slopes @ x, e - slopes


formula("diagonal-1")(lambda x: exp_minus_linear(x, index(x.size)))
formula("diagonal-2")(lambda x: exp_minus_linear(x, index(x.size, -1)))
formula("hager")(lambda x: exp_minus_linear(x, index(x.size, 0.5)))
formula("raydan-2")(lambda x: exp_minus_linear(x, index(x.size, 0)))


@formula("raydan-1")
def _(x):
    i, e = index(x.size), np.exp(x)
    return i @ (e - x) / 10, i * (e - 1) * 0.1


@formula("diagonal-3")
def _(x):
    i, e = index(x.size), np.exp(x)
    return e.sum() - i @ np.sin(x), e - i * np.cos(x)


@formula("diagonal-5")
def _(x):
    size = np.abs(x)
    return (size + np.log1p(np.exp(-2 * size))).sum(), np.tanh(x)


@formula("diagonal-6")
def _(x):
    e = np.exp(x)
    return (e - x).sum() + x.size, e - 1


@formula("diagonal-7")
def _(x):
    e, t = np.exp(x), x + 2
    return e.sum() - x @ t, e - t - x


@formula("diagonal-8")
def _(x):
    e = np.exp(x) - 2
    return x @ (e - x), e + x * e


@formula("diagonal-9")
def _(x):
    f, g = exp_minus_linear(x[:-1], index(x.size - 1))
    return f + 1e4 * x[-1] ** 2, np.append(g, 2e4 * x[-1])


def half_form(x, weights):
    g = weights * x
    return g @ x / 2, g


formula("power")(lambda x: half_form(x, 2 * index(x.size, 2)))
formula("sq1")(lambda x: half_form(x, index(x.size)))
formula("sq2")(lambda x: half_form(x, x.size * index(x.size, -1)))


def fourth_powers(r):
    g = 4 * r * r * r
    return g @ r / 4, g


formula("quartc")(lambda x: fourth_powers(x - 1))
formula("sum-quartics")(lambda x: fourth_powers(x - index(x.size)))


@formula("qf1")
def _(x):
    f, g = half_form(x, index(x.size))
    g[-1] -= 1
    return f - x[-1], g


@formula("qf2")
def _(x):
    f, g = half_form(x * x - 1, index(x.size))
    g *= 2 * x
    g[-1] -= 1
    return f - x[-1], g


@formula("almost-perturbed-quadratic")
def _(x):
    f, g = half_form(x, 2 * index(x.size))
    ends = x[0] + x[-1]
    g[0] += ends / 50
    g[-1] += ends / 50
    return f + ends**2 / 100, g


@band("ext-tridiagonal-2")
def _(a, b):
    r, p, q = 2 * a * b - 2, 0.1 * (a + 1), 0.1 * (b + 1)
    return r @ r / 4 + 10 * (p @ q), r * b + q, r * a + p


@band("fletchcr")
def _(a, b):
    r = 200 * (b + 1 - a * (1 + a))
    return r @ r / 400, r * (-1 - 2 * a), r


@band("engval1")
def _(a, b):
    q = 4 * (a * a + b * b)
    return q @ q / 16 + 3 * a.size - 4 * a.sum(), q * a - 4, q * b


@band("edensch")
def _(a, b):
    d, s = a - 2, b + 1
    f, slope = fourth_powers(d)
    r = d * b
    return 16 + f + r @ r + s @ s, slope + 2 * r * b, 2 * (r * d + s)


@band("gen-quartic")
def _(a, b):
    r = 2 * (b + a * a)
    return a @ a + r @ r / 4, 2 * a * (1 + r), r


def wave(value, slope, sign):
    def term(a, b):
        angle = a * a - b / 2
        rate = slope(angle)
        return value(angle), 2 * sign * a * rate, -0.5 * sign * rate

    return term


band("cosine")(wave(lambda angle: np.cos(angle).sum(), np.sin, -1))
band("cosine-max")(wave(lambda angle: -np.cos(angle).sum(), np.sin, 1))
band("sine")(wave(lambda angle: np.sin(angle).sum(), np.cos, 1))


@band("mccormck")
def _(a, b):
    d, s = 2 * (a - b), a + b
    c = np.cos(s)
    return (2.5 * b - 1.5 * a + np.sin(s)).sum() + a.size + d @ d / 4, c + d - 1.5, c - d + 2.5


@band("staircase-s1")
def _(a, b):
    r = 2 * (a + b - index(a.size))
    return r @ r / 4, r, r


def pinned(*names, at):
    """Register a term in neighbours, plus (x_j - 1)^2 for each j in `at`."""

    def register(term):
        band(*names)(term)
        chain = FORMULAS[names[0]]

        @formula(*names)
        def evaluate(x):
            f, g = chain(x)
            for j in at:
                f += (x[j] - 1) ** 2
                g[j] += 2 * (x[j] - 1)
            return f, g

    return register


@pinned("cube", at=[0])
def _(a, b):
    a2 = a * a
    r = 200 * (b - a2 * a)
    return r @ r / 400, -3 * a2 * r, r


@pinned("nonscomp", at=[0])
def _(a, b):
    r = 8 * (b - a * a)
    return r @ r / 16, -2 * a * r, r


@pinned("tridia", at=[0])
def _(a, b):
    r = 2 * b - a
    weighted = index(a.size + 1)[1:] * r
    return weighted @ r, -2 * weighted, 4 * weighted


@pinned("biggsb1", "dixon3dq", at=[0, -1])
def _(a, b):
    d = 2 * (b - a)
    return d @ d / 4, -d, d


@formula("fletcbv3")
def _(x):
    h2, d = (x.size + 1.0) ** -2, np.diff(x, prepend=0, append=0)
    f = d @ d / 2 - ((h2 + 2) * x.sum() + np.cos(x).sum()) / h2
    return 1e-8 * f, 1e-8 * ((np.sin(x) - (h2 + 2)) / h2 - np.diff(d))


def explin(x, weights):
    i, wa = index(x.size), weights * x[:-1]
    e = np.exp(wa * x[1:])
    g = -10 * i
    g[:-1] += weights * e * x[1:]
    g[1:] += e * wa
    return e.sum() - 10 * (i @ x), g


formula("explin1")(lambda x: explin(x, 0.1))
formula("explin2")(lambda x: explin(x, index(x.size - 1) * (0.1 / (x.size - 1))))


@formula("genhumps")
def _(x):
    s, a, b = np.sin(2 * x) ** 2, x[:-1], x[1:]
    ds = 2 * np.sin(4 * x)
    g = np.append(ds[:-1] * s[1:] + 0.1 * a, 0)
    g[1:] += ds[1:] * s[:-1] + 0.1 * b
    return s[:-1] @ s[1:] + 0.05 * (a @ a + b @ b), g
