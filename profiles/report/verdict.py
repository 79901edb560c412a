"""What the numbers say, in a few computed sentences."""

import numpy as np

from profiles.analysis import Analysis
from profiles.comparison import FEWEST_PROBLEMS, Comparison, side_of_one
from profiles.errors import counted, listing
from profiles.runs import metric_label
from profiles.tables import interval_text, ratio_text

_FINDINGS = {-1: "cheaper", 0: "no clear difference", 1: "dearer"}


def _finding(analysis: Analysis, metric: str, solver: str, result: Comparison) -> str:
    grid = analysis.grid
    pair = [grid.position(solver), grid.position(str(analysis.reference(metric)))]
    both = ~np.isnan(grid.costs(metric)[:, pair]).any(axis=1)
    if np.isnan(result.low) or np.count_nonzero(np.bincount(grid.problems[both])) < FEWEST_PROBLEMS:
        return "too few problems to judge"
    return _FINDINGS[side_of_one(result.low, result.high, metric)]


def robustness(analysis: Analysis) -> str:
    grid = analysis.grid
    solved, total = grid.solved.sum(axis=0), counted(len(grid.instances), "instance")
    if not solved.any():
        return f"No solver solves any of the {total}."
    leaders = [solver for solver, count in zip(grid.solvers, solved, strict=True) if count == solved.max()]
    return f"Most solved: {listing(leaders)}, with {solved.max():,} of {total}."


def efficiency(analysis: Analysis, metric: str, comparisons: dict[str, Comparison]) -> str:
    """A solver is cheaper or dearer than the baseline only if its whole 95% interval says so."""
    opening = f"By {metric_label(metric)}, against {analysis.reference(metric)}"
    if len(comparisons) == 1:
        ((solver, result),) = comparisons.items()
        finding = _finding(analysis, metric, solver, result)
        return (
            f"{opening}, {solver}: {finding} (geometric mean {ratio_text(result.geometric_mean)}, "
            f"95% interval {interval_text(result)}, over {counted(result.both, 'instance')} that both solve)."
        )
    groups: dict[str, list[str]] = {}
    for solver, result in comparisons.items():
        groups.setdefault(_finding(analysis, metric, solver, result), []).append(
            f"{solver} ({ratio_text(result.geometric_mean)})"
        )
    findings = " ".join(
        f"{finding.capitalize()}: {listing(names)}." for finding, names in sorted(groups.items())
    )
    return f"{opening} (geometric mean, judged by its 95% interval). {findings}"
