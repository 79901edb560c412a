"""From a plan to its results: the tidy table, and the files of the output folder."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import profiles
from harness.experiments.plan import Plan
from harness.history import made_with
from harness.store import Store, open_store
from harness.sweep import (
    MISHAPS,
    Execution,
    begin_sweep,
    do_runs,
    missing_runs,
    provenance,
    roster,
    stored_runs,
)
from harness.table import COLUMNS, tidy_table
from harness.terminal import print_notes, progress_bar
from profiles.toolkit import write_text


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
    table = tidy_table(roster(plan), [row.outcome for row in rows])
    known = store.provenance()
    sweeps = [known[number] for number in sorted({row.sweep for row in rows})]
    facts = {**provenance(plan, execution), **made_with(sweeps, table)}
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
        elif store.roster(max(store.provenance())) != roster(plan):
            begin_sweep(plan, store, execution)  # so that the store's latest sweep is the one in runs.csv
        results = _collect(plan, store, execution, len(missing))
        if out is not None:
            profiles.write_csv(results.runs, out / "runs.csv")
            write_text(out / "provenance.json", json.dumps(results.provenance, indent=2) + "\n")
        yield results


completed = run_sweep
