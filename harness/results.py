"""From a plan to its results: the tidy table, and the files of the output folder."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import profiles
from harness.execution.messages import Outcome
from harness.experiments.plan import Plan
from harness.experiments.specs import written
from harness.store import Store, open_store
from harness.sweep import MISHAPS, Execution, do_runs, missing_runs, provenance, stored_runs
from harness.terminal import print_notes, progress_bar
from profiles.toolkit import write_text

COUNTS = ("iterations", "evaluations", "restarts", "skipped")
COLUMNS = [
    *("solver", "problem", "n", "status", "iterations", "evaluations", "cpu_time", "f", "grad_norm", "size"),
    *(
        "start",
        "restarts",
        "skipped",
        "storage",
        "message",
        "flags",
        "python_callbacks",
        "cpu",
        "options",
        "x",
        "family",
    ),
]
SOFTWARE = ("qnbench", "commit", "python", "numpy", "numba", "scipy", "system")


@dataclass(frozen=True)
class Results:
    runs: pd.DataFrame
    new: int  # runs done just now; the others were in the store
    notes: list[str]
    provenance: Mapping[str, str]

    def write_report(self, out: Path, title: str, sections: Sequence[profiles.Section] = ()) -> None:
        profiles.write_report(
            self.runs, out, title=title, sections=sections, provenance=self.provenance, notes=self.notes
        )

    def write_sweep_report(self, out: Path, plan: Plan) -> None:
        self.write_report(out, plan.experiment.title or "Sweep")
        if (out / "table-claims.md").exists():
            stale = f"the table-* files in {out} are an earlier study's, not this sweep's"
            print_notes([f"{stale}; `qnbench reproduce` writes that study's report again"])


def _table(plan: Plan, outcomes: list[Outcome]) -> pd.DataFrame:
    solvers = pd.DataFrame(
        {
            "solver": s.label,
            "storage": s.options.get("storage", ""),
            "options": f"{s.name}:{written(s.options)}".rstrip(":"),
        }
        for s in plan.solvers
    )
    instances = pd.DataFrame(plan.instances)
    instances["flags"] = instances["problem"].map(
        {name: "; ".join(p.flags) for name, p in plan.problems.items()}
    )
    instances["family"] = instances["problem"].map({name: p.family for name, p in plan.problems.items()})
    table = instances.merge(solvers, how="cross").join(pd.DataFrame(outcomes))
    reals = dict.fromkeys(("cpu_time", "f", "grad_norm"), "float64")
    return table.astype(dict.fromkeys(COUNTS, "Int64") | reals | {"python_callbacks": bool})


def _notes(table: pd.DataFrame) -> list[str]:
    notes = [note for note in table["note"].unique() if note]
    for status in MISHAPS:
        if len(hit := table[table["status"] == status]):
            first = hit.iloc[0]
            notes.append(
                f"{len(hit):,} of the runs ended as {status}; the first is {first.solver} on "
                f"{first.problem}, n = {first.n}: {first.message}"
            )
    return notes


def _collect(plan: Plan, store: Store, execution: Execution, new: int) -> Results:
    stored = stored_runs(plan, store)
    rows = [
        stored[plan.solver_keys[solver], plan.instance_keys[instance]] for solver, instance in plan.runs()
    ]
    table = _table(plan, [row.outcome for row in rows])
    # The runs were made by earlier sweeps too, perhaps with other software than today's.
    known = store.provenance()
    sweeps = [known[number] for number in sorted({row.sweep for row in rows})]
    facts = dict(provenance(plan, execution))
    for key in ("date", *SOFTWARE):
        facts[key] = "; ".join(dict.fromkeys(earlier[key] for earlier in sweeps))
    facts["cpu"] = "; ".join(table["cpu"].unique())
    return Results(table[COLUMNS], new, _notes(table), facts)


@contextmanager
def run_sweep(plan: Plan, out: Path | None, execution: Execution) -> Iterator[Results]:
    """Finish the plan's runs and write runs.csv. The folder stays ours until the block ends."""
    with open_store(out) as store:
        if missing := missing_runs(plan, store, execution.retry):
            try:
                with progress_bar(
                    plan.experiment.title or "sweep", plan.size, plan.size - len(missing)
                ) as advance:
                    do_runs(plan, store, missing, execution, advance)
            except KeyboardInterrupt:
                if out is None:
                    raise
                raise KeyboardInterrupt(
                    f"interrupted; the finished runs are kept in {out}. Run the same command again to resume"
                ) from None
        results = _collect(plan, store, execution, len(missing))
        if out is not None:
            profiles.write_csv(results.runs, out / "runs.csv")
            write_text(out / "provenance.json", json.dumps(results.provenance, indent=2) + "\n")
        yield results


completed = run_sweep
