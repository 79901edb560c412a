"""The objective along a direction, as line searches see it. Every evaluation of a run goes through here."""

import math

from numba import types

from solvers.native.calls import call_python, caller, halt
from solvers.native.structs import WRITABLE, Struct, Vector, writable
from solvers.outcomes import MAX_EVALUATIONS, UNBOUNDED
from solvers.vectors import assign_sum, dot

OBJECTIVE = types.float64(WRITABLE, WRITABLE)
ROUNDING = 1e-12  # a change in f below this share of |f| is noise
_call_objective = caller(OBJECTIVE)


class Line(Struct):
    # What a search reads.
    n: int
    f: float
    slope: float
    first_step: float
    iteration: int
    x: Vector
    g: Vector
    d: Vector
    # The latest trial, kept apart until the driver accepts it.
    trial_step: float
    trial_f: float
    trial_x: Vector
    trial_g: Vector
    # The lowest point seen, if that is neither the iterate nor the trial.
    best_f: float
    best_x: Vector
    best_g: Vector
    objective: int  # an address, or 0 to call `python_objective`
    python_objective: int
    evaluations: int
    cost: int  # evaluations per gradient, which is more than 1 for finite differences
    max_evaluations: int
    f_floor: float
    outcome: int

    def call_objective(self) -> None:
        self.evaluations += self.cost
        if self.objective:
            self.trial_f = _call_objective(self.objective, (writable(self.trial_x), writable(self.trial_g)))
        else:
            call_python(self.python_objective)

    def set_trial_aside(self) -> None:
        if self.trial_f < min(self.f, self.best_f):
            self.best_f = self.trial_f
            self.best_x, self.trial_x = self.trial_x, self.best_x
            self.best_g, self.trial_g = self.trial_g, self.best_g
        self.trial_step, self.trial_f = 0.0, math.inf

    def evaluate(self, alpha: float) -> tuple[float, float]:
        """f(x + alpha d) - f(x) and the slope there; (inf, NaN) if either is not finite.

        A change lost in the rounding of f is replaced by the trapezoid rule on the slopes. That turns the test
        of sufficient decrease into Hager and Zhang's approximate one, for every search.
        """
        if self.evaluations + self.cost > self.max_evaluations:
            self.outcome = MAX_EVALUATIONS
            halt()
        self.set_trial_aside()
        assign_sum(writable(self.trial_x), self.x, alpha, self.d)
        self.call_objective()
        self.trial_step = alpha
        slope = dot(self.trial_g, self.d)
        if not (math.isfinite(self.trial_f) and math.isfinite(slope)):
            self.trial_f = math.inf
            return math.inf, math.nan
        if self.trial_f < self.f_floor:
            self.outcome = UNBOUNDED
            halt()
        change = self.trial_f - self.f
        if abs(change) <= ROUNDING * abs(self.f):
            change = 0.5 * alpha * (self.slope + slope)
        return change, slope
