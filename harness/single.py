"""One problem, solved in this process, with the path that each solver took."""

from typing import Any

import solvers
from harness.execution.measure import measure_method, measure_outside
from harness.execution.messages import Outcome
from harness.experiments.specs import Solver
from harness.outside.counting import CountedObjective
from harness.stopping import StoppingRule
from testset import Instance

TRACE_COLUMNS = ("iteration", "evaluations", "f", "grad_norm", "restart")


def solve_once(solver: Solver, instance: Instance, rule: StoppingRule) -> Outcome:
    try:
        if solver.outside:
            return measure_outside(solver, instance, instance.x0, rule, lambda: None)
        return measure_method(solver.settings(**rule.options()), instance, instance.x0, rule, lambda: None)
    except Exception as error:
        return Outcome.of_error(error)


def trace(solver: Solver, instance: Instance, rule: StoppingRule) -> list[tuple[Any, ...]]:
    """A row of TRACE_COLUMNS for x0 and each iterate. It is a second run, so watching costs the first no time."""
    f0, g0 = instance(instance.x0)
    rows, restarts = [(0, 1, f0, rule.size_of(g0), False)], [0]

    def after_our_step(intermediate_result: Any) -> None:
        now = intermediate_result
        rows.append((now.nit, now.nfev, now.fun, rule.size_of(now.jac), now.restarts > restarts[-1]))
        restarts.append(now.restarts)

    class Watched(CountedObjective):
        def iteration(self, x: Any) -> None:
            f, g = instance(x)
            rows.append((len(rows), self.evaluations, f, rule.size_of(g), False))
            super().iteration(x)

    if solver.outside:
        Watched(instance, rule, instance.x0).run(solver.outside.function, **solver.options)
    else:
        options = {**solver.options, **rule.options()}
        solvers.minimize(instance, instance.x0, solver.name, callback=after_our_step, **options)
    return rows
