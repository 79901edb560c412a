"""Measured costs beside the published ones: by every mean, by size, and problem by problem."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

import profiles
from harness.studies.catalogue import Costs, Profile
from harness.studies.claims import interval
from harness.studies.evidence import Block, Evidence, instances_of, solved_by_all
from harness.studies.verdicts import judge_cheaper
from profiles.runs import metric_label
from profiles.tables import MISSING, ratio_text

COUNTS = ["iterations", "evaluations"]


def _subsets(evidence: Evidence, pair: Sequence[str]) -> dict[str, pd.DataFrame]:
    runs = evidence.of(pair)
    subsets = {"all problems": runs}
    for name, flag in (("stand-ins", "stand-in"), ("unverified", "unverified")):
        if (flagged := runs["flags"].str.contains(flag)).any():
            subsets[f"without {name} ({runs['problem'][flagged].nunique()})"] = runs[~flagged]
    same = profiles.same_minimum(runs)
    differing = instances_of(same[same["status"] == "worse-minimum"])
    if len(agreeing := runs[~instances_of(runs).isin(differing)]):
        subsets["same minimum only"] = agreeing
    return subsets


def means_block(evidence: Evidence, pair: Sequence[str]) -> Block:
    rows = []
    for metric in evidence.study.about.metrics:
        for name, runs in _subsets(evidence, pair).items():
            judgement = judge_cheaper(runs, pair[0], pair[1], metric)
            result = judgement.comparison
            rows.append(
                {
                    "Cost": metric_label(metric),
                    "Instances": name,
                    "Both solve": result.both,
                    "Mean of ratios": ratio_text(result.mean_ratio),
                    "Ratio of totals": ratio_text(result.ratio_of_totals),
                    "Geometric mean": ratio_text(result.geometric_mean),
                    "95% interval": interval(judgement),
                }
            )
    text = (
        f"Measured ratios {' / '.join(pair)}. In brackets, the problems left out. The same-minimum rows "
        "leave out the instances on which the two converge to values more than 0.001 apart."
    )
    return Block("means", "Three means, on subsets of the problems", [text], pd.DataFrame(rows))


def sizes_block(evidence: Evidence, pair: Sequence[str]) -> Block:
    runs, columns = evidence.of(pair), {}
    for metric in evidence.study.about.metrics:
        ratios = profiles.ratio_by_size(runs, pair[0], pair[1], metric)
        columns["Solved", pair[0]], columns["Solved", pair[1]] = ratios["solved"], ratios["baseline_solved"]
        columns["Solved", "both"] = ratios["both"]
        columns[metric_label(metric).capitalize(), "ratio"] = ratios["geometric_mean"].map(ratio_text)
    text = f"The geometric mean of {' / '.join(pair)} at each size asked for, over the instances that both solve."
    return Block("sizes", "Ratio by size", [text], pd.DataFrame(columns))


def _totals(runs: pd.DataFrame, instances: pd.MultiIndex | None = None) -> dict[str, dict[str, int]]:
    """By solver and metric, over `instances` or else over every run that has counts."""
    counts = runs[COUNTS].fillna(0).astype(int)
    if instances is not None:
        counts = counts.mul(instances_of(runs).isin(instances), axis=0)
    return counts.groupby(runs["solver"]).sum().to_dict("index")


def totals_block(evidence: Evidence, costs: Costs, published: pd.DataFrame, pair: Sequence[str]) -> Block:
    runs = evidence.of(pair)
    measured = solved_by_all(runs, pair)
    shared = measured.intersection(solved_by_all(published, pair))
    sources = [("paper, as printed", costs.totals), ("paper, sum of its rows", _totals(published))]
    if len(shared):
        sources.append((f"paper, the {len(shared)} shared", _totals(published, shared)))
        sources.append((f"measured, the {len(shared)} shared", _totals(runs, shared)))
    if len(measured) > len(shared):
        sources.append((f"measured, all {len(measured)} that both solve", _totals(runs, measured)))
    rows = []
    for metric in COUNTS:
        for source, totals in sources:
            ours, theirs = (totals[solver][metric] for solver in pair)
            rows.append([metric, source, ours, theirs, ratio_text(ours / theirs if theirs else np.nan)])
    text = (
        "Shared instances are those that both methods solve, both in the paper and here. Only the rows for "
        "them are sure to cover the same instances."
        if len(shared)
        else "No instance is solved by both methods both in the paper and here, so measured and published "
        "totals cover different instances and cannot be compared."
    )
    table = pd.DataFrame(rows, columns=["Cost", "Totals", *pair, "Ratio"])
    return Block("totals", "Totals", [text, *costs.text], table)


def _cells(runs: pd.DataFrame, solver: str) -> dict[tuple[str, int], str]:
    return {
        (run.problem, run.n): f"{run.iterations:.0f} ({run.evaluations:.0f})"
        if run.status == "converged"
        else "F"
        for run in runs[runs["solver"] == solver].itertuples()
    }


def problems_block(evidence: Evidence, published: pd.DataFrame, pair: Sequence[str]) -> Block:
    instances = instances_of(evidence.runs).unique()
    columns = {
        ("", "Problem"): [f"{problem}{'*' if problem in evidence.flags else ''}" for problem, _ in instances],
        ("", "n"): [n for _, n in instances],
    }
    for solver in pair:
        for source, runs in (("published", published), ("measured", evidence.runs)):
            cells = _cells(runs, solver)
            columns[solver, source] = [cells.get(instance, MISSING) for instance in instances]
    text = (
        "Iterations, with evaluations in brackets; n is the size after rounding. F: failed. "
        f"{MISSING}: not in the paper. *: a flagged problem."
    )
    return Block("problems", "Problem by problem", [text], pd.DataFrame(columns))


def _outcomes(evidence: Evidence, solvers: Sequence[str]) -> Iterator[dict[str, object]]:
    for solver in solvers:
        runs = evidence.of([solver])
        failures = runs["status"][runs["status"] != "converged"].value_counts()
        iterations, evaluations, restarts, skipped = runs[[*COUNTS, "restarts", "skipped"]].sum()
        yield {
            "Solver": solver,
            "Solved": f"{len(runs) - failures.sum()}/{len(runs)}",
            "Iterations": iterations,
            "Evaluations": evaluations,
            "Restarts": f"{restarts / iterations:.1%}" if iterations else MISSING,
            "Skipped updates": f"{skipped / iterations:.1%}" if iterations else MISSING,
            "Failures": ", ".join(f"{count} {status}" for status, count in failures.items()),
        }


def outcomes_block(evidence: Evidence) -> Block:
    about = evidence.study.about
    solvers = dict.fromkeys([*about.profiled, *(label for claim in about.claims for label in claim.pair)])
    text = "Totals over all runs, solved or not. Restarts and skipped updates are shares of the iterations."
    return Block(
        "outcomes", "Work, restarts and failures", [text], pd.DataFrame(_outcomes(evidence, list(solvers)))
    )


def profile_block(evidence: Evidence, profile: Profile) -> Block:
    runs = evidence.of(profile.solvers)
    counts = profiles.summary(runs)
    table = pd.DataFrame(
        {
            "Place in the paper": profile.published_places,
            "Solved": counts["solved"],
            "Fewest iterations": counts["wins_iterations"],
            "Least CPU time": counts["wins_cpu_time"],
        }
    ).rename_axis("Solver")
    text = [*profile.text, f"Counts are out of {counts['instances'].max()} instances; a tie counts for each."]
    return Block(profile.title.lower().replace(" ", "-"), profile.title, text, table, drawn=runs)
