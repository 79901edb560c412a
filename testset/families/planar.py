"""Functions of two variables from global optimisation."""

from functools import partial
from math import e

from testset.elementary import exp
from testset.families.define import define
from testset.families.loops import Three, over_pairs
from testset.families.points import Optimum, repeat, zero_at
from testset.sizes import Sizes

planar = partial(
    define,
    source="Jamil and Yang (2013); as in OPFUNU; starting at the upper corner of the box is our choice",
    loop=over_pairs,
    sizes=Sizes(2, fixed=True),
)


@planar(
    "six-hump-camel",
    "Six-Hump Camel",
    repeat(5),
    Optimum(
        "about -1.0316284535 at +-(0.089842, -0.712656); four more local minima",
        lambda n: -1.0316284534898774,
        repeat(0.08984201310031806, -0.7126564030207396),
    ),
)
def six_hump_camel(a: float, b: float) -> Three:
    value = (4 - 2.1 * a * a + a**4 / 3) * a * a + a * b + (4 * b * b - 4) * b * b
    return value, 8 * a - 8.4 * a**3 + 2 * a**5 + b, a + 16 * b**3 - 8 * b


@planar("three-hump-camel", "Three-Hump Camel", repeat(5), zero_at(0, remark="two more local minima"))
def three_hump_camel(a: float, b: float) -> Three:
    return 2 * a * a - 1.05 * a**4 + a**6 / 6 + a * b + b * b, 4 * a - 4.2 * a**3 + a**5 + b, a + 2 * b


@planar("brent", "Brent", repeat(10), Optimum("exp(-200) at (-10, -10)", lambda n: e**-200, repeat(-10)))
def brent(a: float, b: float) -> Three:
    bump = exp(-a * a - b * b)
    return (a + 10) ** 2 + (b + 10) ** 2 + bump, 2 * (a + 10 - a * bump), 2 * (b + 10 - b * bump)
