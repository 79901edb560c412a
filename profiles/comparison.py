"""One solver against a baseline, over the instances that both solve."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from profiles.bootstrap import Bootstrap
from profiles.errors import ProfileError
from profiles.runs import Grid, numbers

# k problems fall on one side of 1 by chance with probability 2/2^k, which is under 5% from k = 6.
FEWEST_PROBLEMS = 6
TIMING_NOISE = 1.1  # two sweeps' times agree to about this factor
COUNT_MARGIN = 1.01  # without one, the rounding of a ratio of exactly 1 would pick a side


@dataclass(frozen=True)
class Comparison:
    """Ratios are solver / baseline over the `both` instances that both solve and give a cost for.

    0/0 is a tie, with ratio 1. Where only one of the costs is 0 there is no usable ratio: the instance
    counts in `both`, `better`, `worse` and `ratio_of_totals`, but not in the two means or the interval.
    `low` and `high` bound the geometric mean (95%, resampling whole problems), and need two problems.
    A figure that cannot be had is NaN.
    """

    instances: int
    solved: int
    baseline_solved: int
    both: int
    mean_ratio: float
    geometric_mean: float
    ratio_of_totals: float
    low: float
    high: float
    better: int
    worse: int
    equal: int


def side_of_one(low: float, high: float, metric: str) -> int:
    """-1 or 1 if an interval of ratios lies clearly below or above 1, otherwise 0."""
    margin = TIMING_NOISE if metric == "cpu_time" else COUNT_MARGIN
    return -1 if high < 1 / margin else 1 if low > margin else 0


def tally(ours: np.ndarray, theirs: np.ndarray, tie: float = 0.0) -> tuple[int, int, int]:
    """Better, worse and equal, over the rows that hold both costs."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # Ratios, as in a profile, so that both agree about a cost at the very edge of a tie.
        better, worse = int((theirs / ours > 1 + tie).sum()), int((ours / theirs > 1 + tie).sum())
    return better, worse, int((~np.isnan(ours + theirs)).sum()) - better - worse


def compare_in(
    grid: Grid,
    solver: str,
    baseline: str,
    metric: str,
    *,
    rows: np.ndarray | slice = slice(None),
    tie: float = 0.0,
    floor: float = 0.0,
    seed: int | None = 0,
) -> Comparison:
    """Compare on the instances `rows`; with no `seed`, skip the interval."""
    pair = [grid.position(solver), grid.position(baseline)]
    solved = grid.solved[:, pair][rows]
    costs = np.abs(np.maximum(grid.costs(metric)[:, pair][rows], floor))
    both = ~np.isnan(costs).any(axis=1)
    ours, theirs = costs[both].T
    usable = (ours > 0) == (theirs > 0)
    ratios = np.divide(ours, theirs, out=np.ones_like(ours), where=theirs > 0)[usable]
    mean = geometric = low = high = totals = np.nan
    if len(ratios):
        logs = np.log(ratios)
        mean, geometric = ratios.mean(), np.exp(logs.mean())
        if seed is not None:
            low, high = np.exp(Bootstrap(grid.problems[rows][both][usable], seed).mean(logs))
    if theirs.sum() > 0:
        totals = ours.sum() / theirs.sum()
    elif both.any() and ours.sum() == 0:
        totals = 1.0
    better, worse, equal = tally(ours, theirs, tie)
    return Comparison(
        instances=len(solved),
        solved=int(solved[:, 0].sum()),
        baseline_solved=int(solved[:, 1].sum()),
        both=len(ours),
        mean_ratio=float(mean),
        geometric_mean=float(geometric),
        ratio_of_totals=float(totals),
        low=float(low),
        high=float(high),
        better=better,
        worse=worse,
        equal=equal,
    )


def compare(runs: pd.DataFrame, solver: str, baseline: str, metric: str, *, seed: int = 0) -> Comparison:
    """Compare the `metric` of `solver` with that of `baseline`; `Comparison` defines each figure."""
    return compare_in(Grid(runs), solver, baseline, metric, seed=seed)


def instance_sizes(grid: Grid) -> np.ndarray | None:
    """Each instance's requested `size` where the runs record one, else its `n`; None without either."""
    columns = [name for name in ("n", "size") if name in grid.runs]
    sizes = np.full(len(grid.instances), np.nan)
    for name in columns:
        values = numbers(grid.runs[name])
        known = ~np.isnan(values)
        sizes[grid.rows[known]] = values[known]
    return None if np.isnan(sizes).all() else sizes


def ratio_by_size(
    runs: pd.DataFrame, solver: str, baseline: str, metric: str, *, seed: int = 0
) -> pd.DataFrame:
    """The fields of `compare` at each n, or at each requested size where the runs have a column `size`."""
    grid = Grid(runs)
    if (sizes := instance_sizes(grid)) is None:
        raise ProfileError("a ratio by size needs the problems' sizes; give a column n")
    rows = {
        int(size): asdict(compare_in(grid, solver, baseline, metric, rows=sizes == size, seed=seed))
        for size in np.unique(sizes[~np.isnan(sizes)])
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("n")
