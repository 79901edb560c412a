"""Counts, which no machine load can disturb: the default method against L-BFGS-B, and factored against dense storage.

python scripts/bench_counts.py [--only default|storage]
"""

import argparse
from typing import Any

import pandas as pd

import harness
import profiles
import testset
from solvers.toolkit import DEFAULT_METHOD

DIMS = [10, 100, 1000]
PERTURBED = ["perturbed-1", "perturbed-2", "perturbed-3"]
# The default was chosen on the first of these, and judged on the others.
TRIALS: dict[str, dict[str, Any]] = {
    "set modarres": {"problems": "modarres"},
    "the other problems": {"problems": "all", "exclude": "modarres"},
    "modarres, perturbed": {"problems": "modarres", "starts": PERTURBED},
    "others, perturbed": {"problems": "all", "exclude": "modarres", "starts": PERTURBED},
}


def show(title: str, runs: pd.DataFrame, solver: str, baseline: str, metric: str) -> None:
    c = profiles.compare(runs, solver, baseline, metric)
    print(
        f"{title:22}{solver} / {baseline}, {metric}: {c.geometric_mean:.3f} [{c.low:.3f}, {c.high:.3f}]; "
        f"solved {c.solved} and {c.baseline_solved} of {c.instances}",
        flush=True,
    )


def judge_default() -> None:
    for title, trial in TRIALS.items():
        runs = harness.run(solvers=[DEFAULT_METHOD, "mssr1", "scipy-lbfgsb"], dims=DIMS, **trial)
        for solver in (DEFAULT_METHOD, "mssr1"):
            show(title, runs, solver, "scipy-lbfgsb", "evaluations")


def compare_storages() -> None:
    methods = ("bfgs", "msbfgs", "mssr1")
    specs = [{"method": method, "storage": ["dense", "factored"]} for method in methods]
    runs = harness.run(solvers=specs, problems="modarres", dims=[100, 1000])
    # Built of identical blocks, which is when the sizes are multiples of the block's.
    blocks = [n for n in testset.members("modarres") if testset.lookup(n).sizes.multiple_of in (2, 4)]
    extended = runs["problem"].isin(blocks)
    for title, part in ((f"{len(blocks)} block problems", runs[extended]), ("the others", runs[~extended])):
        for method in methods:
            show(title, part, f"{method}:storage=factored", f"{method}:storage=dense", "iterations")
    example = runs[(runs["problem"] == "ext-rosenbrock") & (runs["n"] == 1000)]
    print(example[["problem", "n", "solver", "iterations"]].to_string(index=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=("default", "storage"))
    only = parser.parse_args().only
    if only != "storage":
        judge_default()
    if only != "default":
        compare_storages()
