"""Sums of one function of (a, b) over the pairs (x_1, x_2), (x_3, x_4), ..."""

from functools import partial
from math import e, log, sqrt

from testset.elementary import exp, sin_cos
from testset.families.define import andrei, define
from testset.families.loops import Three, over_pairs
from testset.families.points import Optimum, per_pair, repeat, zero_at

pairs = partial(define, loop=over_pairs)

ONE_PAIR = "CUTEst has n = 2 only"


@pairs(
    "ext-freudenstein-roth",
    "Extended Freudenstein and Roth",
    repeat(0.5, -2),
    zero_at(5, 4, remark="descent usually ends at 48.98425368 a pair"),
    andrei("VILIN, UO"),
)
def freudenstein_roth(a: float, b: float) -> Three:
    r = -13 + a + ((5 - b) * b - 2) * b
    s = -29 + a + ((b + 1) * b - 14) * b
    return r * r + s * s, 2 * (r + s), 2 * (r * ((10 - 3 * b) * b - 2) + s * ((3 * b + 2) * b - 14))


@pairs("ext-rosenbrock", "Extended Rosenbrock", repeat(-1.2, 1), zero_at(1), andrei("VILIN, ASHGF"))
def rosenbrock(a: float, b: float) -> Three:
    r = b - a * a
    return 100 * r * r + (1 - a) ** 2, -400 * a * r - 2 * (1 - a), 200 * r


@pairs("ext-white-holst", "Extended White and Holst", repeat(-1.2, 1), zero_at(1), andrei("VILIN, ASHGF"))
def white_holst(a: float, b: float) -> Three:
    r = b - a**3
    return 100 * r * r + (1 - a) ** 2, -600 * a * a * r - 2 * (1 - a), 200 * r


@pairs(
    "ext-beale",
    "Extended Beale",
    repeat(1, 0.8),
    zero_at(3, 0.5),
    andrei("S2MPJ, VILIN, ASHGF"),
    cutest="BEALE has n = 2 and starts at (1, 1)",
)
def beale(a: float, b: float) -> Three:
    u, v, w = 1 - b, 1 - b * b, 1 - b**3
    r, s, t = 1.5 - a * u, 2.25 - a * v, 2.625 - a * w
    return r * r + s * s + t * t, -2 * (r * u + s * v + t * w), 2 * a * (r + 2 * b * s + 3 * b * b * t)


@pairs("ext-tridiagonal-1", "Extended Tridiagonal 1", repeat(2), zero_at(1, 2), andrei("VILIN"))
def tridiagonal_1(a: float, b: float) -> Three:
    r, s = a + b - 3, a - b + 1
    return r * r + s**4, 2 * r + 4 * s**3, 2 * r - 4 * s**3


@pairs(
    "ext-tet",
    "Extended Three Exponential Terms",
    repeat(0.1),
    Optimum(
        "n sqrt(2) exp(-0.1) at repeated (-ln(2)/2, 0)",
        lambda n: n * sqrt(2) * e**-0.1,
        repeat(-log(2) / 2, 0),
    ),
    andrei("VILIN, CNMGE"),
)
def three_exponentials(a: float, b: float) -> Three:
    u, v, w = exp(a + 3 * b - 0.1), exp(a - 3 * b - 0.1), exp(-a - 0.1)
    return u + v + w, u + v - w, 3 * (u - v)


@pairs("diagonal-4", "Diagonal 4", repeat(1), zero_at(0), andrei("VILIN, ASHGF"))
def diagonal_4(a: float, b: float) -> Three:
    return 0.5 * (a * a + 100 * b * b), a, 100 * b


@pairs(
    "ext-himmelblau",
    "Extended Himmelblau",
    repeat(1),
    zero_at(3, 2, remark="each pair has three more zeros"),
    andrei("VILIN, ASHGF"),
)
def himmelblau(a: float, b: float) -> Three:
    r, s = a * a + b - 11, a + b * b - 7
    return r * r + s * s, 4 * a * r + 2 * s, 2 * r + 4 * b * s


@pairs(
    "sincos",
    "SINCOS",
    repeat(3, 0.1),
    per_pair(0.7731990565),
    andrei("ASHGF, UO"),
    flags=("duplicate of ext-psc1",),
)
@pairs("ext-psc1", "Extended PSC1", repeat(3, 0.1), per_pair(0.7731990565), andrei("VILIN, CNMGE"))
def psc1(a: float, b: float) -> Three:
    q = a * a + b * b + a * b
    (sin_a, cos_a), (sin_b, cos_b) = sin_cos(a), sin_cos(b)
    return (
        q * q + sin_a**2 + cos_b**2,
        2 * (q * (2 * a + b) + sin_a * cos_a),
        2 * (q * (2 * b + a) - cos_b * sin_b),
    )


@pairs("ext-bd1", "Extended Block Diagonal BD1", repeat(0.1), zero_at(1), andrei("VILIN, CNMGE"))
def bd1(a: float, b: float) -> Three:
    u = exp(a - 1)
    r, s = a * a + b * b - 2, u - b
    return r * r + s * s, 4 * a * r + 2 * s * u, 4 * b * r - 2 * s


@pairs(
    "ext-maratos",
    "Extended Maratos",
    repeat(1.1, 0.1),
    per_pair(-1.0006242207),
    andrei("VILIN, CNMGE"),
    cutest="MARATOSB has n = 2 and the weight 1e6 for 100",
)
def maratos(a: float, b: float) -> Three:
    r = a * a + b * b - 1
    return a + 100 * r * r, 1 + 400 * a * r, 400 * b * r


@pairs(
    "ext-cliff",
    "Extended Cliff",
    repeat(0, -1),
    Optimum(
        "n (1 + ln 20)/40 at repeated (3, 3 + ln(20)/20)",
        lambda n: n * (1 + log(20)) / 40,
        repeat(3, 3 + log(20) / 20),
    ),
    andrei("S2MPJ, CNMGE, UO"),
    cutest=ONE_PAIR,
)
def cliff(a: float, b: float) -> Three:
    r, wall = 0.01 * (a - 3), exp(20 * (a - b))
    return r * r - (a - b) + wall, 0.02 * r + (20 * wall - 1), 1 - 20 * wall


@pairs("ext-hiebert", "Extended Hiebert", repeat(0), zero_at(10, 5000), andrei("VILIN, CNMGE"))
def hiebert(a: float, b: float) -> Three:
    r = a * b - 50000
    return (a - 10) ** 2 + r * r, 2 * (a - 10) + 2 * r * b, 2 * r * a


@pairs(
    "ep1",
    "Extended Quadratic Exponential EP1",
    repeat(1.5),
    per_pair(15.863525763, "only a - b matters"),
    andrei("ASHGF, UO"),
)
def ep1(a: float, b: float) -> Three:
    d = a - b
    u, r = exp(d), d * (d - 11)
    slope = 2 * ((u - 5) * u + r * (2 * d - 11))
    return (u - 5) ** 2 + r * r, slope, -slope


@pairs(
    "ext-denschnb",
    "Extended DENSCHNB",
    repeat(1),
    zero_at(2, -1),
    andrei("S2MPJ, VILIN, YIN"),
    cutest=ONE_PAIR,
)
def denschnb(a: float, b: float) -> Three:
    r, weight = a - 2, 1 + b * b
    return r * r * weight + (b + 1) ** 2, 2 * r * weight, 2 * (r * r * b + (b + 1))


@pairs("ext-denschnf", "Extended DENSCHNF", repeat(2, 0), zero_at(1), andrei("S2MPJ, YIN"), cutest=ONE_PAIR)
def denschnf(a: float, b: float) -> Three:
    r = 2 * (a + b) ** 2 + (a - b) ** 2 - 8
    s = 5 * a * a + (b - 3) ** 2 - 9
    return r * r + s * s, 4 * r * (3 * a + b) + 20 * s * a, 4 * r * (a + 3 * b) + 4 * s * (b - 3)


@pairs(
    "himmelbg",
    "HIMMELBG",
    repeat(1.5),
    zero_at(0, remark="descent drifts to infinity, where f also tends to 0"),
    andrei("S2MPJ, YIN, ASHGF"),
    cutest="CUTEst has n = 2 and starts at (0.5, 0.5)",
)
def himmelbg(a: float, b: float) -> Three:
    q, decay = 2 * a * a + 3 * b * b, exp(-a - b)
    return q * decay, (4 * a - q) * decay, (6 * b - q) * decay


@pairs(
    "himmelh",
    "HIMMELH",
    repeat(1.5),
    Optimum("unbounded below; local minimum -n/2 at all 1"),
    andrei("S2MPJ, YIN, ASHGF"),
    flags=("unbounded",),
    cutest="HIMMELBH has n = 2 and starts at (0, 2)",
)
def himmelh(a: float, b: float) -> Three:
    return -3 * a - 2 * b + 2 + a**3 + b * b, 3 * (a * a - 1), 2 * (b - 1)


@pairs(
    "ext-shallow",
    "Generalized Shallow",
    repeat(-2),
    zero_at(1),
    "named by Mustafa (2023); formula and start recalled, no source found",
    flags=("unverified",),
)
def shallow(a: float, b: float) -> Three:
    r = a * a - b
    return r * r + (1 - a) ** 2, 4 * a * r - 2 * (1 - a), -2 * r
