"""The objective as an outside solver gets it: it counts, and it enforces the stopping rule."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from harness.experiments.schema import Stopping
from solvers.toolkit import DRIVER_OPTIONS, outcomes
from testset import Instance
from testset.toolkit import Vector

MOST_REPEATS = 1000  # calls in a row at one point; they are free, so no limit would end such a loop


class StoppingRule(NamedTuple):
    gtol: float
    norm: str
    max_iterations: int
    max_evaluations: int

    @classmethod
    def of(cls, stopping: Stopping) -> "StoppingRule":
        return cls(*(getattr(stopping, name) for name in cls._fields))

    def size_of(self, g: Vector) -> float:
        with np.errstate(all="ignore"):
            length = math.sqrt(g @ g) if self.norm == "2" else 0.0
        return length or float(np.abs(g).max())  # squares underflow long before the gradient is zero

    def is_met(self, f: float, g: Vector) -> bool:
        return math.isfinite(f) and self.size_of(g) <= self.gtol


class Finished(BaseException):
    """Ends the solver's run. It is no Exception, so that a solver's `except Exception` lets it pass."""


class CountedObjective:
    def __init__(self, instance: Instance, rule: StoppingRule) -> None:
        self._instance, self._rule = instance, rule
        self.gtol = rule.gtol
        self.evaluations = 0
        self.iterations: int | None = None  # stays None for a solver that reports none
        self.ending: tuple[str, str] | None = None  # (status, message)
        self.final_x: Vector | None = None
        self._x, self._f, self._g = np.empty(0), math.nan, np.empty(0)
        self._repeats = 0
        self._best_x, self._best_f, self._floor = np.empty(0), math.inf, -math.inf

    def _is_latest(self, x: Vector) -> bool:
        # The first component settles most comparisons, and at no cost.
        return self._x.size > 0 and x[0] == self._x[0] and np.array_equal(x, self._x)

    def _vector(self, x: ArrayLike) -> Vector:
        point = np.array(x, dtype=np.float64)
        if point.shape != (self._instance.n,):
            raise ValueError(f"x must be a vector of length {self._instance.n}, not of shape {point.shape}")
        return point

    def _lowest(self) -> Vector:
        return self._best_x if self._best_x.size else self._x

    def _finish(self, outcome: int, x: Vector) -> None:
        if self.final_x is None:  # a solver that swallows Finished gains nothing by it
            self.ending, self.final_x = outcomes.DESCRIPTIONS[outcome], x
        raise Finished

    def __call__(self, x: ArrayLike) -> tuple[float, Vector]:
        """f and g. Asking twice in a row about one point, as for f and then g, is one evaluation."""
        if self.final_x is not None:
            raise Finished
        point = self._vector(x)
        if self._is_latest(point):
            self._repeats += 1
            if self._repeats == MOST_REPEATS:
                self._finish(outcomes.STALLED, self._lowest())
        else:
            if self.evaluations == self._rule.max_evaluations:
                self._finish(outcomes.MAX_EVALUATIONS, self._lowest())
            self.evaluations, self._repeats = self.evaluations + 1, 0
            self._x, (self._f, self._g) = point, self._instance(point)
            if self.evaluations == 1:
                self._floor = self._f - DRIVER_OPTIONS["unbounded_drop"].default * max(1.0, abs(self._f))
            if -math.inf < self._f < self._best_f:
                self._best_x, self._best_f = point, self._f
                if self._f < self._floor:
                    self._finish(outcomes.UNBOUNDED, point)
        return self._f, self._g.copy()

    def stop_if_converged(self, x: ArrayLike) -> None:
        point = self._vector(x)
        f, g = (self._f, self._g) if self._is_latest(point) else self._instance(point)
        if self._rule.is_met(f, g):
            self._finish(outcomes.CONVERGED, point)

    def iteration(self, x: ArrayLike) -> None:
        """Count a step to x, and end the run there if the stopping rule says so."""
        if self.final_x is not None:
            raise Finished
        self.iterations = (self.iterations or 0) + 1
        self.stop_if_converged(x)
        if self.iterations >= self._rule.max_iterations:
            self._finish(outcomes.MAX_ITERATIONS, self._vector(x))

    def begin(self, x0: Vector, counts_iterations: bool = True) -> None:
        """What our driver does at x0, for the built-in peers."""
        self.iterations = 0 if counts_iterations else None
        f, g = self(x0)
        self.stop_if_converged(x0)
        if not (math.isfinite(f) and np.isfinite(g).all()):
            self._finish(outcomes.NON_FINITE, x0)
        if self._rule.max_iterations == 0:
            self._finish(outcomes.MAX_ITERATIONS, x0)

    def give_up(self, status: str, message: str) -> Vector:
        """Record why a peer returned by itself, and give the lowest point seen."""
        self.ending = self.ending or (status, message)
        return self._best_x

    def run(self, solver: Callable[..., Any], x0: Vector, **options: Any) -> Vector:
        try:
            returned = solver(self, x0.copy(), **options)
        except Finished:
            returned = None
        if self.final_x is not None:
            return self.final_x
        try:
            return self._vector(getattr(returned, "x", returned))
        except (TypeError, ValueError):
            raise ValueError(f"the solver must return its final x, a vector of length {x0.size}") from None
