"""When measurements support a claim, and when they cannot."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import profiles
from harness.studies.evidence import solved_by_all
from profiles.bootstrap import Bootstrap
from profiles.comparison import FEWEST_PROBLEMS, side_of_one

SUPPORTED, CONTRADICTED, INCONCLUSIVE = "supported", "contradicted", "inconclusive"
FEW_PROBLEMS = 20  # below this a percentile bootstrap is known to be too narrow
NOTABLE_GAP = 0.1  # between two solved counts, as a share of the instances

RULE = (
    "A ratio is the geometric mean over the instances that both solve; its 95% interval comes from a seeded "
    "bootstrap over whole problems. The claim is supported if the interval lies below 1, contradicted if it "
    "lies above, and inconclusive otherwise."
)


@dataclass(frozen=True)
class Judgement:
    """`caveat` says where the interval alone would mislead; `ratio` is then NaN if it should not be read."""

    comparison: profiles.Comparison
    ratio: float
    low: float
    high: float
    verdict: str
    caveat: str = ""


def _by_interval(low: float, high: float, metric: str) -> str:
    return {-1: SUPPORTED, 0: INCONCLUSIVE, 1: CONTRADICTED}[side_of_one(low, high, metric)]


def _too_few(problems: int) -> str:
    return f"a verdict needs {FEWEST_PROBLEMS} problems and has {problems}"


def _by_solved_counts(result: profiles.Comparison) -> str:
    if 2 * result.solved < result.baseline_solved:
        return CONTRADICTED
    return SUPPORTED if 2 * result.baseline_solved < result.solved else INCONCLUSIVE


def _unrepresentative(result: profiles.Comparison) -> bool:
    """Whether the instances that both solve are under half of those that either solves."""
    return 2 * result.both < result.solved + result.baseline_solved - result.both


def _caveat(result: profiles.Comparison, verdict: str, problems: int) -> str:
    lead = (result.solved - result.baseline_solved) / result.instances
    if (verdict == SUPPORTED and lead < -NOTABLE_GAP) or (verdict == CONTRADICTED and lead > NOTABLE_GAP):
        return "the solved counts point the other way"
    if problems < FEW_PROBLEMS:
        return f"with fewer than {FEW_PROBLEMS} problems the interval tends to be too narrow"
    return ""


def judge_cheaper(runs: pd.DataFrame, solver: str, baseline: str, metric: str) -> Judgement:
    """Judge the claim that `solver` costs less than `baseline`."""
    runs = runs[runs["solver"].isin([solver, baseline])]
    result = profiles.compare(runs, solver, baseline, metric)
    if _unrepresentative(result):
        problems = runs["problem"][runs["status"] == "converged"].nunique()
        verdict, caveat = (
            (
                _by_solved_counts(result),
                "most of the solved instances are solved by one method only, so a ratio would mislead; "
                "the verdict goes to a method that solves over twice as many as the other",
            )
            if problems >= FEWEST_PROBLEMS
            else (INCONCLUSIVE, _too_few(problems))
        )
        return Judgement(result, np.nan, np.nan, np.nan, verdict, caveat)
    problems = solved_by_all(runs, [solver, baseline]).get_level_values("problem").nunique()
    if problems < FEWEST_PROBLEMS:
        return Judgement(result, result.geometric_mean, np.nan, np.nan, INCONCLUSIVE, _too_few(problems))
    verdict = _by_interval(result.low, result.high, metric)
    return Judgement(
        result, result.geometric_mean, result.low, result.high, verdict, _caveat(result, verdict, problems)
    )


def _slopes(runs: pd.DataFrame, solver: str, baseline: str, metric: str) -> np.ndarray:
    """For each problem that both solve at two sizes or more, the slope of log(ratio) against log10(n)."""
    costs = profiles.cost_table(runs, metric).reindex(columns=[solver, baseline])
    costs = costs[(costs > 0).all(axis=1)]
    logs = np.log(costs[solver] / costs[baseline])
    return np.array(
        [
            np.polyfit(np.log10(ratios.index.get_level_values("n")), ratios, 1)[0]
            for _, ratios in logs.groupby(level="problem")
            if len(ratios) > 1
        ]
    )


def judge_growth(runs: pd.DataFrame, solver: str, baseline: str, metric: str) -> Judgement:
    """Judge the claim that the gain grows with n, by the factor on the ratio for a tenfold n.

    Slopes are taken within each problem, so that hard problems dropping out at large n make no trend.
    """
    runs = runs[runs["solver"].isin([solver, baseline])]
    result, slopes = profiles.compare(runs, solver, baseline, metric), _slopes(runs, solver, baseline, metric)
    if len(slopes) < FEWEST_PROBLEMS:
        caveat = (
            f"a trend needs {FEWEST_PROBLEMS} problems that both solve at two sizes, and has {len(slopes)}"
        )
        return Judgement(result, np.nan, np.nan, np.nan, INCONCLUSIVE, caveat)
    low, high = np.exp(Bootstrap(np.arange(len(slopes)), seed=0).mean(slopes))
    verdict = _by_interval(low, high, metric)
    return Judgement(result, np.exp(slopes.mean()), low, high, verdict, _caveat(result, verdict, len(slopes)))


def judge_value(measured: float, published: float, tolerance: float) -> str:
    """Judge the claim that a minimisation gets as low as `published`. A run with no value tests nothing."""
    if np.isnan(measured):
        return INCONCLUSIVE
    return SUPPORTED if measured <= published + tolerance else CONTRADICTED
