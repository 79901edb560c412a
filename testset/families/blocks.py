"""Sums of one function over consecutive blocks of three or four variables."""

from math import pi, sqrt

from testset.elementary import atan, exp, tan
from testset.families.define import andrei, define
from testset.families.loops import Five, Four, over_quads, over_triples
from testset.families.points import repeat, zero_at

AL_BAYATI = "the appendix of Al-Bayati and co-authors (2011)"


@define(
    "ext-helical",
    "Generalized Helical Valley",
    repeat(-1, 0, 0),
    zero_at(1, 0, 0),
    "named by Mustafa (2023); the block as in MINPACK, its repetition recalled",
    loop=over_triples,
    flags=("unverified identification",),
)
def helical(a: float, b: float, c: float) -> Four:
    # Not atan2, whose jump runs through the start.
    turns = atan(b / a) / (2 * pi) + (0.5 if a < 0 else 0.0)
    if a == 0:
        turns = 0.25 if b >= 0 else -0.25
    square = a * a + b * b
    radius, rise = sqrt(square), c - 10 * turns
    around, outward = 1000 / pi * rise / square, 200 * (radius - 1) / radius
    value = 100 * (rise * rise + (radius - 1) ** 2) + c * c
    return value, outward * a + around * b, outward * b - around * a, 200 * rise + 2 * c


@define(
    "ext-recipe",
    "Generalized Recipe",
    repeat(2, 5, 1),
    zero_at(5, 0, 0, remark="the pole a = b lies between it and the start"),
    "named by Mustafa (2023); recalled, in part as in S2MPJ",
    loop=over_triples,
    flags=("unverified",),
    cutest="RECIPELS has n = 3 and b^4 for b^2",
)
def recipe(a: float, b: float, c: float) -> Four:
    r = c / (b - a)
    slope = 2 * r / (b - a)
    return (a - 5) ** 2 + b * b + r * r, 2 * (a - 5) + slope * r, 2 * b - slope * r, slope


@define(
    "ext-powell", "Extended Powell", repeat(3, -1, 0, 1), zero_at(0), andrei("S2MPJ, VILIN"), loop=over_quads
)
def powell(a: float, b: float, c: float, d: float) -> Five:
    p, q, r, s = a + 10 * b, c - d, b - 2 * c, a - d
    value = p * p + 5 * q * q + r**4 + 10 * s**4
    return value, 2 * p + 40 * s**3, 20 * p + 4 * r**3, 10 * q - 8 * r**3, -10 * q - 40 * s**3


@define("ext-wood", "Extended Wood", repeat(-3, -1), zero_at(1), andrei("S2MPJ, YIN"), loop=over_quads)
def wood(a: float, b: float, c: float, d: float) -> Five:
    r, s, u, v = a * a - b, c * c - d, b - 1, d - 1
    return (
        100 * r * r + (a - 1) ** 2 + 90 * s * s + (c - 1) ** 2 + 10.1 * (u * u + v * v) + 19.8 * u * v,
        400 * a * r + 2 * (a - 1),
        -200 * r + 20.2 * u + 19.8 * v,
        360 * c * s + 2 * (c - 1),
        -180 * s + 20.2 * v + 19.8 * u,
    )


@define("ext-miele", "Generalized Miele", repeat(1, 2, 2, 2), zero_at(0, 1, 1, 1), AL_BAYATI, loop=over_quads)
def miele(a: float, b: float, c: float, d: float) -> Five:
    u, t = exp(a), tan(c - d)
    r, s, slope = u - b, b - c, 4 * t**3 * (1 + t * t)
    value = r * r + 100 * s**6 + t**4 + a**8 + (d - 1) ** 2
    return value, 2 * r * u + 8 * a**7, 600 * s**5 - 2 * r, slope - 600 * s**5, 2 * (d - 1) - slope


@define(
    "ext-cantrell",
    "Generalized Cantrell",
    repeat(1, 2, 2, 2),
    zero_at(0, 1, 1, 1),
    f"{AL_BAYATI}, with tan^-1 read as arctan",
    loop=over_quads,
)
def cantrell(a: float, b: float, c: float, d: float) -> Five:
    u, t = exp(a), atan(c - d)
    r, s, slope = u - b, b - c, 4 * t**3 / (1 + (c - d) ** 2)
    value = r**4 + 100 * s**6 + t**4 + a**8
    return value, 4 * r**3 * u + 8 * a**7, 600 * s**5 - 4 * r**3, slope - 600 * s**5, -slope
