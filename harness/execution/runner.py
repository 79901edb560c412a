"""A sweep's solvers and problems, rebuilt and ready to run in a worker."""

import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import cloudpickle

import testset
import testset.registry
from harness.errors import InputError, blaming
from harness.execution.measure import measure_method, measure_outside
from harness.execution.messages import Outcome, Task
from harness.execution.warmup import compile_in_turn, compile_methods
from harness.experiments.plan import Plan
from harness.experiments.specs import Solver
from harness.experiments.starts import starting_point
from harness.extensions.fingerprint import problem_fingerprint
from harness.extensions.plugins import Plugins, definitions
from harness.outside.counting import StoppingRule
from solvers.native.compiling import code_digest
from solvers.settings import Settings


@dataclass(frozen=True)
class Briefing:
    """All that a worker needs to know besides its tasks."""

    import_path: list[str]
    plugins: Plugins
    loose_definitions: bytes  # made in a notebook or a script rather than in a plug-in file
    solvers: dict[int, Solver]
    rule: StoppingRule
    perturbation: float
    solvers_digest: str
    problem_code: dict[str, str]


def _loose_definitions(plan: Plan) -> bytes:
    used = {("problem", name) for name, problem in plan.problems.items() if problem.code_digest is None}
    for solver in plan.solvers:
        if solver.outside is None:
            settings = solver.settings()
            used |= {
                (part.kind, part.name) for part in (settings.method, settings.search) if not part.built_in
            }
        elif not solver.outside.distribution:
            used.add(("solver", solver.name))
    loose = sorted(used - plan.plugins.defined.keys())
    try:
        return cloudpickle.dumps([definitions()[key] for key in loose])
    except Exception as error:
        names = ", ".join(name for _, name in loose)
        raise InputError(
            f"cannot send {names} to the workers ({error}); put them in a plug-in file"
        ) from error


def brief(plan: Plan, needed_solvers: set[int]) -> Briefing:
    return Briefing(
        sys.path,
        plan.plugins,
        _loose_definitions(plan),
        {index: plan.solvers[index] for index in sorted(needed_solvers)},
        StoppingRule.of(plan.experiment.stopping),
        plan.experiment.perturbation,
        code_digest(),
        plan.problem_code,
    )


def _other_code(what: str) -> InputError:
    return InputError(
        f"a worker has other code for {what} than this sweep began with; install one version everywhere"
    )


class Runner:
    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self._notes: dict[str, str] = {}
        self._settings = lru_cache(maxsize=1024)(self._settle)
        if briefing.solvers_digest != code_digest():
            raise _other_code("the solvers")
        sys.path += [entry for entry in briefing.import_path if entry not in sys.path]
        briefing.plugins.execute()
        self._unsteady = self._check_problems()
        for definition in pickle.loads(briefing.loose_definitions):
            if isinstance(definition, testset.Problem):
                testset.registry.register(definition)
            else:
                definition.register()
        with blaming():
            compile_methods([s.settings() for s in briefing.solvers.values() if s.outside is None])

    def _check_problems(self) -> set[str]:
        """The plug-in problems that came out differently when their file was run here."""
        unsteady = set()
        for name, code in self._briefing.problem_code.items():
            if ("problem", name) in self._briefing.plugins.defined:
                if problem_fingerprint(testset.lookup(name), self._briefing.plugins) != code:
                    unsteady.add(name)
            elif name in testset.problems() and testset.lookup(name).code_digest not in (code, None):
                raise _other_code(name)
        return unsteady

    def _settle(self, solver: int, rule: StoppingRule) -> Settings:
        return self._briefing.solvers[solver].settings(**rule._asdict())

    def _prepare(self, instance: testset.Instance) -> str:
        """Compile the problem; returns what the user should know about it."""
        name = instance.name
        if name not in self._notes:
            if name.startswith("s2mpj:"):
                return "S2MPJ problems run as Python: trust their counts, not their times"
            if instance.problem.code_digest:
                compile_in_turn({f"problem-{name}": lambda: instance.kernel})
            self._notes[name] = instance.note and f"{name} {instance.note}"
            if name in self._unsteady:
                self._notes[name] = (
                    f"{name} uses values that change each time its plug-in is loaded, so workers may not solve "
                    "the same problem and a sweep cannot resume; seed any random numbers"
                )
        return self._notes[name]

    def run(self, task: Task, announce: Callable[[], None]) -> Outcome:
        solver = self._briefing.solvers[task.solver]
        rule = self._briefing.rule._replace(max_iterations=task.max_iterations)
        note = ""
        try:
            instance = testset.get(task.problem, task.n)
            note = self._prepare(instance)
            x0 = starting_point(instance, task.start, self._briefing.perturbation)
            if solver.outside:
                outcome = measure_outside(solver, instance, x0, rule, announce)
            else:
                outcome = measure_method(self._settings(task.solver, rule), instance, x0, rule, announce)
        except (Exception, SystemExit) as error:
            outcome = Outcome.of_error(error)
        return outcome._replace(note=note) if note else outcome
