"""The bootstrap over whole problems: all sizes and starts of a problem are drawn together."""

from functools import lru_cache

import numpy as np
import pandas as pd

RESAMPLES = 2000
# Beyond this many problems, they are dealt at random into this many groups, which are resampled whole.
# Independent problems make independent groups, so the interval is estimated as before at a bounded cost.
MOST_GROUPS = 2000


def problem_codes(instances: pd.Index) -> np.ndarray:
    """Number the problems in sorted order, so that no interval depends on the order of the rows."""
    level = "problem" if "problem" in instances.names else 0
    return pd.factorize(instances.get_level_values(level), sort=True, use_na_sentinel=False)[0]


@lru_cache(maxsize=2)
def _draws(groups: int, seed: int) -> np.ndarray:
    """How often each resample holds each group."""
    picks = np.random.default_rng(seed).integers(groups, size=(RESAMPLES, groups))
    picks += groups * np.arange(RESAMPLES)[:, None]
    return np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape).astype(float)


class Bootstrap:
    """Percentile intervals of 95% for means over instances; NaN with fewer than two problems."""

    def __init__(self, problems: np.ndarray, seed: int) -> None:
        occurs = np.bincount(problems) > 0
        count = int(occurs.sum())
        self._group = (np.cumsum(occurs) - 1)[problems]
        if count > MOST_GROUPS:
            self._group = (np.random.default_rng(seed).permutation(count) % MOST_GROUPS)[self._group]
        self._groups, self._seed = min(count, MOST_GROUPS), seed

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The interval (low, high) of the mean of `values`."""
        return self._interval(np.bincount(self._group, weights=values)[:, None])[:, 0]

    def shares(self, values: np.ndarray, limits: np.ndarray) -> np.ndarray:
        """The intervals (2 x limits) of the share of `values` that are at most each of the sorted limits."""
        bins = len(limits) + 1
        cells = self._group * bins + np.searchsorted(limits, values)
        counts = np.bincount(cells, minlength=self._groups * bins).reshape(self._groups, bins)
        return self._interval(counts.cumsum(axis=1)[:, :-1])

    def _interval(self, totals: np.ndarray) -> np.ndarray:
        if self._groups < 2:
            return np.full((2, totals.shape[1]), np.nan)
        draws = _draws(self._groups, self._seed)
        means = (draws @ totals) / (draws @ np.bincount(self._group))[:, None]
        return np.quantile(means, [0.025, 0.975], axis=0)
