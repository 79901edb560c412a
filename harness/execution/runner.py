"""A sweep's solvers and problems, rebuilt and ready to run in a worker."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import testset
from harness.errors import InputError, blaming
from harness.execution.measure import measure_method, measure_outside
from harness.execution.messages import Outcome, Task
from harness.execution.warmup import compile_in_turn, compile_methods, problem_work
from harness.experiments.plan import Plan
from harness.experiments.specs import Solver
from harness.experiments.starts import starting_point
from harness.extensions import shipping
from harness.extensions.fingerprint import measuring_fingerprint, problem_fingerprint, solver_fingerprint
from harness.extensions.plugins import Plugins
from harness.stopping import StoppingRule
from solvers.toolkit import Method, Search, Settings, code_digest
from testset.toolkit import s2mpj


@dataclass(frozen=True)
class Briefing:
    """All that a worker needs to know besides its tasks."""

    import_path: list[str]
    plugins: Plugins
    loose_definitions: bytes  # made in a notebook or a script rather than in a plug-in file
    solvers: dict[int, Solver]
    rule: StoppingRule
    perturbation: float
    shared_code: tuple[str, str]
    solver_code: dict[int, str]
    problem_code: dict[str, str]


def _loose_definitions(plan: Plan) -> bytes:
    used = {("problem", name) for name in plan.problems}
    for solver in plan.solvers:
        if solver.outside:
            used.add(("solver", solver.name))
        else:
            used |= {(Method.kind, solver.name), (Search.kind, solver.options["line_search"])}
    return shipping.pack(used, plan.plugins)


def _shared_code() -> tuple[str, str]:
    return code_digest(), measuring_fingerprint()


def brief(plan: Plan, needed_solvers: set[int]) -> Briefing:
    return Briefing(
        sys.path,
        plan.plugins,
        _loose_definitions(plan),
        {index: plan.solvers[index] for index in sorted(needed_solvers)},
        plan.experiment.stopping.rule(),
        plan.experiment.perturbation,
        _shared_code(),
        {index: plan.solver_code[index] for index in needed_solvers},
        plan.problem_code,
    )


def _other_code(what: str) -> InputError:
    return InputError(
        f"a worker has other code for {what} than this sweep began with; after an edit or an upgrade start "
        "again (a notebook's kernel too), and on a cluster install the same versions everywhere"
    )


class Runner:
    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self._notes: dict[str, str] = {}
        self._instance = lru_cache(maxsize=1)(testset.get)  # the runs of one instance come together
        self._rule = lru_cache(maxsize=1024)(lambda limit: briefing.rule.changed(max_iterations=limit))
        self._settings = lru_cache(maxsize=1024)(self._settle)
        if briefing.shared_code != _shared_code():
            raise _other_code("qnbench, Numba or NumPy")
        sys.path += [entry for entry in briefing.import_path if entry not in sys.path]
        briefing.plugins.execute()
        shipping.unpack(briefing.loose_definitions)
        self._unsteady = self._check_problems() | self._check_solvers()
        problems = (
            testset.lookup(name) for name in briefing.problem_code if not name.startswith(s2mpj.PREFIX)
        )
        self._spare = (problem_work(problem) for problem in problems if problem.code_digest)
        with blaming():
            compile_methods(
                [s.settings() for s in briefing.solvers.values() if s.outside is None], self._spare
            )

    def _check_problems(self) -> set[str]:
        """The plug-in problems that came out differently when their file was run here."""
        unsteady = set()
        for name, code in self._briefing.problem_code.items():
            if ("problem", name) in self._briefing.plugins.defined:
                if problem_fingerprint(testset.lookup(name), self._briefing.plugins) != code:
                    unsteady.add(name)
            elif testset.lookup(name).code_digest not in (code, None):
                raise _other_code(name)
        return unsteady

    def _check_solvers(self) -> set[str]:
        """Likewise for solvers."""
        plugins, unsteady = self._briefing.plugins, set()
        in_files = {name for kind, name in plugins.defined if kind != "problem"}
        for index, solver in self._briefing.solvers.items():
            is_peer = solver.outside and solver.outside.distribution
            if not (is_peer or solver.name in in_files):
                continue
            if solver_fingerprint(solver.name, solver.options, plugins) != self._briefing.solver_code[index]:
                if is_peer:
                    raise _other_code(solver.name)
                unsteady.add(solver.name)
        return unsteady

    def _settle(self, solver: int, max_iterations: int) -> Settings:
        return self._briefing.solvers[solver].settings(**self._rule(max_iterations).options())

    def _prepare(self, instance: testset.Instance) -> str:
        """Compile the problem; returns what the user should know about it."""
        name = instance.name
        if name not in self._notes:
            if name.startswith(s2mpj.PREFIX):
                return "S2MPJ problems run as Python: trust their counts, not their times"
            if instance.problem.code_digest:
                compile_in_turn(problem_work(instance.problem), self._spare)
            self._notes[name] = instance.note and f"{name} {instance.note}"
        _ = instance.native  # some problems are compiled for each size
        return self._notes[name]

    def run(self, task: Task, announce: Callable[[], None]) -> Outcome:
        solver = self._briefing.solvers[task.solver]
        rule = self._rule(task.max_iterations)
        note = ""
        try:
            instance = self._instance(task.problem, task.n)
            note = self._prepare(instance)
            x0 = starting_point(instance, task.start, self._briefing.perturbation)
            if solver.outside:
                outcome = measure_outside(solver, instance, x0, rule, announce)
            else:
                outcome = measure_method(
                    self._settings(task.solver, task.max_iterations), instance, x0, rule, announce
                )
        except BaseException as error:  # Ctrl-C never comes here, so it is the run's own
            outcome = Outcome.of_error(error)
        if unsteady := self._unsteady & {task.problem, solver.name}:
            note = (
                f"{min(unsteady)} uses values that change each time its plug-in is loaded, so workers may "
                "differ and a sweep cannot resume; seed any random numbers"
            )
        return outcome._replace(note=note) if note else outcome
