"""A problem at one size, in CUTEst's form of groups and elements.

f(x) = sum over groups of  weight * group function(inner)
inner = coefficients . x[variables] + sum of element weight * element function(some of x) - constant
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from testset.model import Vector

IDENTITY = "TRIVIAL"  # CUTEst's name for the group function that changes nothing
PRODUCT = "product"  # our own element x_i x_j, for a quadratic term
SMALLEST_SCALE = 1e-15  # S2MPJ ignores a scale up to this


class Element(NamedTuple):
    function: str
    variables: Sequence[int]
    parameters: Sequence[float]


class Group(NamedTuple):
    function: str = IDENTITY
    parameters: Sequence[float] = ()
    weight: float = 1.0
    constant: float = 0.0
    variables: Sequence[int] | NDArray[np.int64] = ()
    coefficients: Sequence[float] | Vector = ()
    elements: Sequence[int] = ()
    element_weights: Sequence[float] = ()


class Structure(NamedTuple):
    start: Vector
    elements: list[Element]
    groups: list[Group]


def _column(problem: Any, attribute: str, count: int, default: Any) -> list[Any]:
    """S2MPJ leaves out, or sets to None, whatever has its default value."""
    given = [default if item is None else item for item in getattr(problem, attribute, ())]
    return given + [default] * (count - len(given))


def _linear_parts(problem: Any, count: int) -> tuple[list[Any], list[Any]]:
    """Each group's variables and their coefficients. Repeated entries are added in the order given."""
    values, (rows, columns) = getattr(problem, "A", ((), ((), ())))
    keys = np.array(rows, dtype=np.int64) * problem.n + np.array(columns, dtype=np.int64)
    keys, positions = np.unique(keys, return_inverse=True)
    coefficients = np.bincount(positions, np.array(values, dtype=np.float64), len(keys))
    ends = np.searchsorted(keys, np.arange(1, count) * problem.n)
    return np.split(keys % problem.n, ends), np.split(coefficients, ends)


def structure_of(problem: Any) -> Structure:
    """Read the result of a set-up."""
    functions = getattr(problem, "elftype", ())
    parameters = _column(problem, "elpar", len(functions), ())
    elements = list(map(Element, functions, getattr(problem, "elvar", ()), parameters))
    count = len(problem.objgrps)
    scales = _column(problem, "gscale", count, 1.0)
    groups = list(
        map(
            Group,
            _column(problem, "grftype", count, IDENTITY),
            _column(problem, "grpar", count, ()),
            [1 / scale if abs(scale) > SMALLEST_SCALE else 1.0 for scale in scales],
            _column(problem, "gconst", count, 0.0),
            *_linear_parts(problem, count),
            _column(problem, "grelt", count, ()),
            _column(problem, "grelw", count, ()),
        )
    )
    if hasattr(problem, "H"):
        values, (rows, columns) = problem.H
        products = range(len(elements), len(elements) + len(values))
        elements += [Element(PRODUCT, pair, ()) for pair in zip(rows, columns, strict=True)]
        groups.append(Group(weight=0.5, elements=products, element_weights=values))
    return Structure(np.array(problem.x0, dtype=np.float64), elements, groups)
