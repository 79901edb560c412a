"""Formulas with block-diagonal or banded Hessians."""

import numpy as np

from tests.testset.formulas.shapes import band, blocks, formula, index


@blocks("ext-freudenstein-roth")
def _(a, b):
    r, s = a - 13 + b * (b * (5 - b) - 2), a - 29 + b * (b * (b + 1) - 14)
    return r @ r + s @ s, 2 * (r + s), r * (b * (20 - 6 * b) - 4) + s * (b * (6 * b + 4) - 28)


@blocks("ext-rosenbrock")
@band("gen-rosenbrock")
def _(a, b):
    r, s = b - a * a, a - 1
    return 100 * (r @ r) + s @ s, 2 * s - 400 * a * r, 200 * r


@blocks("ext-white-holst")
@band("gen-white-holst")
def _(a, b):
    a2 = a * a
    r, s = b - a2 * a, a - 1
    return 100 * (r @ r) + s @ s, 2 * s - 600 * a2 * r, 200 * r


@blocks("ext-beale")
def _(a, b):
    b2 = b * b
    u, v, w = b - 1, b2 - 1, b2 * b - 1
    r, s, t = 1.5 + a * u, 2.25 + a * v, 2.625 + a * w
    return r @ r + s @ s + t @ t, 2 * (r * u + s * v + t * w), a * (2 * r + 4 * b * s + 6 * b2 * t)


@blocks("ext-tridiagonal-1")
@band("gen-tridiagonal-1")
def _(a, b):
    r, s = a + b - 3, a - b + 1
    dr, ds = 2 * r, 4 * s * s * s
    return r @ r + ds @ s / 4, dr + ds, dr - ds


@blocks("ext-tet")
def _(a, b):
    centre, spread = a - 0.1, 3 * b
    u, v, w = np.exp(centre + spread), np.exp(centre - spread), np.exp(-0.1 - a)
    both = u + v
    return (both + w).sum(), both - w, 3 * (u - v)


@blocks("diagonal-4")
def _(a, b):
    return a @ a / 2 + 50 * (b @ b), a, 100 * b


@blocks("ext-himmelblau")
def _(a, b):
    r, s = a * a + b - 11, b * b + a - 7
    return r @ r + s @ s, 4 * a * r + 2 * s, 4 * b * s + 2 * r


@blocks("ext-psc1", "sincos")
def _(a, b):
    q, s, c = a * (a + b) + b * b, np.sin(a), np.cos(b)
    return q @ q + s @ s + c @ c, q * (4 * a + 2 * b) + np.sin(2 * a), q * (4 * b + 2 * a) - np.sin(2 * b)


@band("gen-psc1")
def _(a, b):
    q = a * (a + b) + b * b
    return q @ q + a.size, q * (4 * a + 2 * b), q * (4 * b + 2 * a)


@blocks("ext-bd1")
def _(a, b):
    e = np.exp(a - 1)
    r, s = 4 * (a * a + b * b - 2), 2 * (e - b)
    return r @ r / 16 + s @ s / 4, a * r + s * e, b * r - s


@blocks("ext-maratos")
def _(a, b):
    r = 400 * (a * a + b * b - 1)
    return a.sum() + r @ r / 1600, 1 + a * r, b * r


@blocks("ext-cliff")
def _(a, b):
    r, d = a - 3, a - b
    e = np.exp(20 * d)
    slope = 1 - 20 * e
    return r @ r / 1e4 + (e - d).sum(), 2e-4 * r - slope, slope


@blocks("ext-hiebert")
def _(a, b):
    r, s = 2 * a - 20, 2 * a * b - 1e5
    return (r @ r + s @ s) / 4, r + s * b, s * a


@blocks("ep1")
def _(a, b):
    d = a - b
    e = np.exp(d)
    r, s = e - 5, d * (d - 11)
    slope = 2 * r * e + s * (4 * d - 22)
    return r @ r + s @ s, slope, -slope


@blocks("ext-denschnb")
def _(a, b):
    r, t = a - 2, b + 1
    s = r * b
    return r @ r + s @ s + t @ t, 2 * (r + s * b), 2 * (s * r + t)


@blocks("ext-denschnf")
def _(a, b):
    p, m, c = a + b, a - b, b - 3
    r, s = 2 * p * p + m * m - 8, 5 * a * a + c * c - 9
    return r @ r + s @ s, r * (8 * p + 4 * m) + 20 * s * a, r * (8 * p - 4 * m) + 4 * s * c


@blocks("himmelbg")
def _(a, b):
    q, e = 2 * a * a + 3 * b * b, np.exp(-(a + b))
    return q @ e, e * (4 * a - q), e * (6 * b - q)


@blocks("himmelh")
def _(a, b):
    a2 = a * a
    return a @ (a2 - 3) + b @ (b - 2) + 2 * a.size, 3 * a2 - 3, 2 * b - 2


@blocks("ext-shallow")
def _(a, b):
    r, s = b - a * a, a - 1
    return r @ r + s @ s, 2 * s - 4 * a * r, 2 * r


@blocks("ext-helical")
def _(a, b, c):
    square = a * a + b * b
    radius = np.sqrt(square)
    r, s = c - 10 * (np.arctan(b / a) / (2 * np.pi) + 0.5 * (a < 0)), radius - 1
    turn, push = 1000 / np.pi * r / square, 200 * s / radius
    return 100 * (r @ r + s @ s) + c @ c, push * a + turn * b, push * b - turn * a, 200 * r + 2 * c


@blocks("ext-recipe")
def _(a, b, c):
    d, r = b - a, a - 5
    s = c / d
    dc = 2 * s / d
    da = dc * s
    return r @ r + b @ b + s @ s, 2 * r + da, 2 * b - da, dc


@blocks("ext-powell")
def _(a, b, c, d):
    p, q, r, s = a + 10 * b, 10 * (c - d), b - 2 * c, a - d
    dr, ds = 4 * r * r * r, 40 * s * s * s
    return p @ p + q @ q / 20 + (dr @ r + ds @ s) / 4, 2 * p + ds, 20 * p + dr, q - 2 * dr, -(q + ds)


@blocks("ext-wood")
def _(a, b, c, d):
    r, s, p, q, u, v = b - a * a, d - c * c, a - 1, c - 1, b - 1, d - 1
    f = 100 * (r @ r) + p @ p + 90 * (s @ s) + q @ q + 10.1 * (u @ u + v @ v) + 19.8 * (u @ v)
    return (
        f,
        2 * p - 400 * a * r,
        200 * r + 20.2 * u + 19.8 * v,
        2 * q - 360 * c * s,
        180 * s + 20.2 * v + 19.8 * u,
    )


def steep_terms(a, s):
    """The sum of a^8 + 100 s^6, and its two derivatives."""
    a3, s2 = a * a * a, s * s
    da, ds = 8 * a3 * a3 * a, 600 * s2 * s2 * s
    return da @ a / 8 + ds @ s / 6, da, ds


@blocks("ext-miele")
def _(a, b, c, d):
    e, t, v = np.exp(a), np.tan(c - d), 2 * d - 2
    r, t2 = 2 * (e - b), t * t
    f, da, ds = steep_terms(a, b - c)
    dt = 4 * t2 * t * (1 + t2)
    return f + (r @ r + v @ v) / 4 + t2 @ t2, r * e + da, ds - r, dt - ds, v - dt


@blocks("ext-cantrell")
def _(a, b, c, d):
    e, w = np.exp(a), c - d
    r, t = e - b, np.arctan(w)
    f, da, ds = steep_terms(a, b - c)
    dr, t3 = 4 * r * r * r, t * t * t
    dt = 4 * t3 / (1 + w * w)
    return f + dr @ r / 4 + t3 @ t, dr * e + da, ds - dr, dt - ds, -dt


@formula("cragglvy")
def _(x):
    a, b, c, d = x[:-2:2], x[1:-2:2], x[2::2], x[3::2]
    e, w, v = np.exp(a), c - d, d - 1
    r, t = e - b, np.tan(w)
    w += t
    f, da, ds = steep_terms(a, b - c)
    dr, dw = 4 * r * r * r, 4 * w * w * w
    dt = dw * (2 + t * t)
    g = np.zeros_like(x)
    g[:-2:2], g[1:-2:2] = dr * e + da, ds - dr
    g[2::2] += dt - ds
    g[3::2] += 2 * v - dt
    return f + (dr @ r + dw @ w) / 4 + v @ v, g


@blocks("six-hump-camel")
def _(a, b):
    a2, b2 = a * a, b * b
    f = (4 + a2 * (a2 / 3 - 2.1)) @ a2 + a @ b + (4 * b2 - 4) @ b2
    return f, a * (8 + a2 * (2 * a2 - 8.4)) + b, a + b * (16 * b2 - 8)


@blocks("three-hump-camel")
def _(a, b):
    a2 = a * a
    return (2 + a2 * (a2 / 6 - 1.05)) @ a2 + (a + b) @ b, a * (4 + a2 * (a2 - 4.2)) + b, a + 2 * b


@formula("brent")
def _(x):
    r, e = x + 10, np.exp(-(x @ x))
    return r @ r + e, 2 * (r - e * x)


@band("dqdrtic")
def _(a, b, c):
    return a @ a + 100 * (b @ b + c @ c), 2 * a, 200 * b, 200 * c


@band("bdexp")
def _(a, b, c):
    s = a + b
    exponent = -c * s
    e = np.exp(exponent)
    slope = e * (1 + exponent)
    return s @ e, slope, slope, -s * s * e


@formula("perturbed-tridiagonal-quadratic")
def _(x):
    s, weighted = 2 * (x[:-2] + x[1:-1] + x[2:]), index(x.size) * x
    weighted[-1] = 0
    return weighted @ x + s @ s / 4, 2 * weighted + np.convolve(s, np.ones(3))


def tridiagonal(x, r, slope, upper, short_first=False):
    r[1:] -= x[:-1]
    r[:-1] -= upper * x[1:]
    if short_first:
        r[0] = 3 * x[0] - 2 * x[0] ** 2
    g = r * slope
    g[:-1] -= r[1:]
    g[1 + short_first :] -= upper * r[int(short_first) : -1]
    return r @ r, 2 * g


formula("gen-tridiagonal-2")(lambda x: tridiagonal(x, (5 - x * (3 + x)) * x + 1, 5 - x * (6 + 3 * x), 3))
formula("broyden-tridiagonal")(lambda x: tridiagonal(x, x * (3 - 2 * x) + 1, 3 - 4 * x, 2, short_first=True))
formula("wolfe")(lambda x: tridiagonal(x, x * (3 - x / 2) + 1, 3 - x, 2))


@formula("curly20")
def _(x):
    window = np.ones(21)
    q = np.convolve(x, window)[20:]
    q2 = q * q
    return q2 @ (q2 - 20) - 0.1 * q.sum(), np.convolve(q * (4 * q2 - 40) - 0.1, window)[:-20]
