"""Starts and optima, as functions of n."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from testset.model import Point, Vector


def indices(n: int) -> Vector:
    """1, 2, ..., n."""
    return np.arange(1.0, n + 1)


def repeat(*values: float) -> Point:
    """The values over and over, cut off at length n."""
    block = np.array(values, dtype=np.float64)
    return lambda n: np.tile(block, -(-n // block.size))[:n]


def leading(*values: float, rest: float) -> Point:
    return lambda n: np.append(values, np.full(n - len(values), float(rest)))


def ending(last: float, *, rest: float) -> Point:
    return lambda n: np.append(np.full(n - 1, float(rest)), last)


class Optimum(NamedTuple):
    """A description, with the global minimum and a point that attains it where they are known."""

    text: str
    value: Callable[[int], float] | None = None
    point: Point | None = None


def zero(where: str, point: Point) -> Optimum:
    return Optimum(f"0 at {where}", lambda n: 0.0, point)


def zero_at(*block: float, remark: str = "") -> Optimum:
    where = f"all {block[0]:g}" if len(block) == 1 else f"repeated ({', '.join(f'{v:g}' for v in block)})"
    return zero(f"{where}; {remark}" if remark else where, repeat(*block))


def per_pair(value: float, remark: str = "") -> Optimum:
    """A minimum that is known only numerically."""
    return Optimum(f"about {value} a pair" + (f"; {remark}" if remark else ""), lambda n: value * n / 2)


NO_CLOSED_FORM = Optimum("no closed form")
CONVEX = Optimum("no closed form; convex")
UNBOUNDED = Optimum("unbounded below")
