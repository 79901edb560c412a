"""Gradients for a user's function of x alone."""

from collections.abc import Callable
from typing import NamedTuple

from testset.gradients import automatic, differences
from testset.model import Evaluator, Problem


class Source(NamedTuple):
    """Where a gradient comes from."""

    prepare: Callable[[Problem], Evaluator]
    evaluations: Callable[[int], int] | None = None  # for f and g, by n
    flags: tuple[str, ...] = ()


SOURCES = {
    "jax": Source(automatic.prepare),
    "complex-step": Source(
        differences.prepare_complex_step,
        lambda n: n + 1,
        ("gradient by complex steps, counted as n + 1 evaluations",),
    ),
    "central": Source(
        differences.prepare_central,
        lambda n: 2 * n + 1,
        ("gradient by central differences, counted as 2n + 1 evaluations",),
    ),
}
