"""An experiment, checked and spelt out as runs with their identities."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import testset
from harness.errors import InputError, blaming
from harness.experiments.instances import (
    PlannedInstance,
    check_users_start,
    list_instances,
    problem_names,
    refuse_hopeless_set_ups,
)
from harness.experiments.schema import Experiment
from harness.experiments.specs import Solver, resolve_solvers
from harness.extensions.fingerprint import (
    digest,
    measuring_fingerprint,
    problem_fingerprint,
    solver_fingerprint,
)
from harness.extensions.plugins import Plugins, load_plugins
from harness.memory import installed_memory

MAX_RUNS = 5_000_000


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    plugins: Plugins
    solvers: list[Solver]
    instances: list[PlannedInstance]

    @property
    def cases(self) -> list[PlannedInstance]:
        return self.instances

    @property
    def case_keys(self) -> list[str]:
        return self.instance_keys

    @property
    def size(self) -> int:
        return len(self.solvers) * len(self.instances)

    def runs(self) -> Iterator[tuple[int, int]]:
        """Each run as (index of its solver, index of its instance), in the order of the table."""
        return (
            (solver, instance)
            for instance in range(len(self.instances))
            for solver in range(len(self.solvers))
        )

    def max_iterations(self, n: int) -> int:
        return self.experiment.stopping.iteration_limit(n)

    @cached_property
    def problems(self) -> dict[str, testset.Problem]:
        return {
            name: testset.lookup(name)
            for name in dict.fromkeys(instance.problem for instance in self.instances)
        }

    @cached_property
    def memory(self) -> dict[tuple[int, int], int]:
        """The most bytes that a run can take, by (index of the solver, n)."""
        needs = {}
        for n in sorted({instance.n for instance in self.instances}, reverse=True):
            for index, solver in enumerate(self.solvers):
                with blaming(f"solver {solver.label}"):
                    needs[index, n] = solver.memory(n, self.max_iterations(n))
        return needs

    @cached_property
    def solver_code(self) -> list[str]:
        return [solver_fingerprint(solver.name, solver.options, self.plugins) for solver in self.solvers]

    @cached_property
    def problem_code(self) -> dict[str, str]:
        return {name: problem_fingerprint(problem, self.plugins) for name, problem in self.problems.items()}

    @cached_property
    def solver_keys(self) -> list[str]:
        """A run's identity is its solver's key with its instance's. Labels and the timeout are in neither."""
        shared = measuring_fingerprint()
        return [
            digest(shared, solver.name, sorted(solver.options.items()), code)
            for solver, code in zip(self.solvers, self.solver_code, strict=True)
        ]

    @cached_property
    def instance_keys(self) -> list[str]:
        stopping = self.experiment.stopping
        rules = {n: stopping.rule(n).options() for n in {instance.n for instance in self.instances}}
        return [
            digest(
                (instance.problem, self.problem_code[instance.problem], instance.n, instance.start),
                self.experiment.perturbation if instance.start.startswith("perturbed") else None,
                rules[instance.n],
            )
            for instance in self.instances
        ]


def _refuse_what_cannot_fit(plan: Plan) -> None:
    (solver, n), need = max(plan.memory.items(), key=lambda item: item[1])
    if need > installed_memory():
        mend = "lower n" if plan.solvers[solver].outside else "lower n or its option memory_mb"
        raise InputError(
            f"solver {plan.solvers[solver].label} can take {need / 1e6:,.0f} MB at n = {n:,}, "
            f"and this machine has {installed_memory() / 1e6:,.0f} MB; {mend}"
        )


def make_plan(experiment: Experiment) -> Plan:
    """Load the plug-ins and check everything that can be checked without running."""
    plugins = load_plugins(experiment.plugins)
    solvers = resolve_solvers(experiment.solvers, experiment.options)
    names = problem_names(experiment)
    most_sizes = max(map(len, [experiment.dims, *experiment.dims_for.values()]))
    if (runs := len(solvers) * len(names) * most_sizes * len(experiment.starts)) > MAX_RUNS:
        raise InputError(f"the experiment has up to {runs:,} runs and the limit is {MAX_RUNS:,}; split it")
    plan = Plan(experiment, plugins, solvers, list_instances(experiment, names))
    _refuse_what_cannot_fit(plan)
    refuse_hopeless_set_ups(plan.instances)
    _ = plan.solver_code, plan.problem_code  # before a user's start can fill a cache that they cover
    for name, n in dict.fromkeys((instance.problem, instance.n) for instance in plan.instances):
        if plan.problems[name].code_digest is None:
            check_users_start(plan.problems[name], n)
    return plan
