"""A study from its plan to its files."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

import profiles
from harness.errors import InputError
from harness.experiments.instances import list_cases, problem_names
from harness.experiments.plan import Plan, make_plan
from harness.experiments.schema import overridden
from harness.experiments.specs import written
from harness.results import completed
from harness.studies import claims, costs, final_values
from harness.studies.catalogue import Study
from harness.studies.evidence import Block, Evidence
from harness.sweep import Execution


@dataclass(frozen=True)
class Preparation:
    """A study's checked plans: its own, and one for each other stopping rule, by setting."""

    study: Study
    plan: Plan
    reruns: dict[str, Plan]
    departure: str
    out: Path

    def folder(self, setting: str) -> Path:
        return self.out / setting.replace("=", "-")

    @property
    def folders(self) -> list[Path]:
        return [self.out, *map(self.folder, self.reruns)]


@dataclass(frozen=True)
class Reproduction:
    prepared: Preparation
    blocks: list[Block]
    notes: list[str]
    runs: int
    new: int

    @property
    def claims(self) -> pd.DataFrame:
        return next(block.table for block in self.blocks if block.name == "claims")


def _departure(study: Study, plan: Plan) -> str:
    protocol = list_cases(study.experiment, problem_names(study.experiment))
    if {(case.problem, case.n) for case in protocol} == {(case.problem, case.n) for case in plan.cases}:
        return ""
    asked, usual = (", ".join(map(str, sorted(set(e.dims)))) for e in (plan.experiment, study.experiment))
    special = (
        f" (other sizes for {', '.join(study.experiment.dims_for)})" if study.experiment.dims_for else ""
    )
    return (
        f"This run departs from the study's protocol: n = {asked} in place of n = {usual}{special}. "
        "Its verdicts hold for these sizes only, and the paper's overall figures cover other instances."
    )


def _plan(study: Study, dims: list[int] | None) -> Plan:
    try:
        return make_plan(overridden(study.experiment, {"dims": dims}))
    except InputError as error:
        # The usual mends change a solver's options, which a study fixes.
        cause = str(error).partition(";")[0]
        raise InputError(f"study {study.name}: {cause}; give smaller --dims") from None


def prepare(study: Study, dims: list[int] | None, out: Path) -> Preparation:
    plan = _plan(study, dims)
    main = [
        {"method": solver.name, "label": solver.label, **solver.options}
        for solver in plan.solvers
        if solver.label in study.about.profiled and "(" not in solver.label
    ]
    reruns = {
        written(rule): make_plan(
            overridden(plan.experiment, {**rule, "solvers": main, "title": f"{study.name}, {written(rule)}"})
        )
        for rule in study.about.other_stopping
    }
    return Preparation(study, plan, reruns, _departure(study, plan), out)


def _flag_blocks(evidence: Evidence) -> list[Block]:
    """For the terminal; every report lists the flags itself."""
    doubtful = ", ".join(f"{problem} ({flags})" for problem, flags in evidence.flags.items())
    return [Block("flags", "Flagged problems", [f"Counted like the others: {doubtful}."])] if doubtful else []


def blocks_of(evidence: Evidence) -> list[Block]:
    """Everything that a study says, in the order of reading."""
    about, published = evidence.study.about, evidence.published_costs
    blocks = [Block("paper", "The paper", [about.paper, *about.text])]
    if about.claims:
        blocks.append(claims.claims_block(evidence))
    if about.final_values:
        blocks += final_values.blocks(evidence, about.final_values)
    blocks += [costs.profile_block(evidence, profile) for profile in about.profiles]
    if about.headline:
        if about.costs and published is not None:
            blocks.append(costs.totals_block(evidence, about.costs, published, about.headline))
            blocks.append(costs.problems_block(evidence, published, about.headline))
        blocks += [costs.means_block(evidence, about.headline), costs.sizes_block(evidence, about.headline)]
    if about.sensitivity:
        blocks += [claims.sensitivity_block(evidence, metric) for metric in about.metrics]
    return [*blocks, costs.outcomes_block(evidence), Block("choices", "What we had to choose", about.choices)]


def reproduce(prepared: Preparation, execution: Execution) -> Reproduction:
    """Finish the runs, then write the profiles, the tables and the report."""
    study, out = prepared.study, prepared.out
    with completed(prepared.plan, out, execution) as results:
        tables, notes, new = [results.runs], list(results.notes), results.new
        for setting, plan in prepared.reruns.items():
            with completed(plan, prepared.folder(setting), execution) as rerun:
                tables.append(rerun.runs.assign(solver=rerun.runs["solver"] + f" ({setting})"))
                notes += [f"with {setting}: {note}" for note in rerun.notes]
                new += rerun.new
        evidence = Evidence(study, pd.concat(tables, ignore_index=True), prepared.departure)
        blocks, warning = blocks_of(evidence), [prepared.departure] if prepared.departure else []
        for block in blocks:
            if block.table is not None:
                remarks = [*warning, *block.footnotes, *block.text]
                profiles.write_table(block.table, out / f"table-{block.name}", notes=remarks)
        sections = [profiles.Section(b.title, [*b.text, *b.footnotes], b.table, b.drawn) for b in blocks]
        main = replace(results, runs=evidence.of(study.about.profiled), notes=[*warning, *notes])
        main.write_report(out, study.experiment.title, sections)
    return Reproduction(prepared, blocks + _flag_blocks(evidence), notes, len(evidence.runs), new)
