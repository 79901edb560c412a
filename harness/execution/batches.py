"""The order of the runs, and their grouping into batches."""

from collections.abc import Iterator, Sequence

from harness.execution.messages import Task
from harness.execution.supervisor import Batch
from harness.experiments.plan import Plan
from testset.toolkit import s2mpj

LARGEST_BATCH = 64
BATCHES_LEFT_PER_JOB = 16  # batches shrink towards the end, so that the workers finish together
ALONE_FROM_N = 400


def batches(plan: Plan, runs: Sequence[tuple[int, int]], jobs: int) -> Iterator[Batch]:
    """Longest first, by a guess: Python before compiled code, then by the size of an iteration's algebra."""
    powers = [2 + bool((solver.outside or solver.settings().method).squares) for solver in plan.solvers]

    def slow(instance: int) -> bool:
        return plan.instances[instance].problem.startswith(s2mpj.PREFIX)

    ordered = sorted(
        runs, key=lambda run: (slow(run[1]), plan.instances[run[1]].n ** powers[run[0]]), reverse=True
    )
    at = 0
    while at < len(ordered):
        first = ordered[at][1]
        alone = slow(first) or plan.instances[first].n >= ALONE_FROM_N
        size = 1 if alone else min(LARGEST_BATCH, 1 + (len(ordered) - at) // (BATCHES_LEFT_PER_JOB * jobs))
        tasks = []
        for solver, index in ordered[at : (at := at + size)]:
            instance = plan.instances[index]
            tasks.append(
                Task(
                    solver,
                    index,
                    instance.problem,
                    instance.n,
                    instance.start,
                    plan.max_iterations(instance.n),
                )
            )
        yield Batch(tasks, max(plan.memory[task.solver, task.n] for task in tasks))
