from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from scipy import stats

import profiles
from tests.profiles.samples import sweep, table, tidy

pytestmark = pytest.mark.filterwarnings("error")


def compare(rows):
    return profiles.compare(tidy(table(rows)), "A", "B", "iterations")


def test_figures_by_hand():
    result = asdict(compare([[1, 4], [8, 4], [3, 3], [nan, 1], [nan, nan]]))
    assert result.pop("low") < result["geometric_mean"] < result.pop("high")
    assert result.pop("verdict") == "inconclusive"
    counts = {
        "instances": 5,
        "solved": 3,
        "baseline_solved": 4,
        "both": 3,
        "better": 1,
        "worse": 1,
        "equal": 1,
    }
    ratios = {"mean_ratio": 3.25 / 3, "geometric_mean": 0.5 ** (1 / 3), "ratio_of_totals": 12 / 11}
    assert result == pytest.approx(counts | ratios)


def test_zero_costs():
    result = compare([[0, 0], [0, 5], [2, 0], [8, 2]])
    assert (result.both, result.better, result.worse, result.equal) == (4, 1, 2, 1)
    assert (result.mean_ratio, result.geometric_mean, result.ratio_of_totals) == pytest.approx(
        (2.5, 2, 10 / 7)
    )
    assert compare([[0, 0]]).ratio_of_totals == 1


def test_what_cannot_be_had_is_nan():
    assert np.isnan(
        [compare([[1, 2]]).low, compare([[1, nan]]).geometric_mean, compare([[1, 0]]).ratio_of_totals]
    ).all()


@pytest.mark.parametrize("problems", [2, 6, 80, 20_000])
def test_interval_agrees_with_student(problems):
    logs = np.random.default_rng(0).normal(-0.3, 0.5, problems)
    result = compare(np.c_[np.exp(logs), np.ones(problems)])
    expected = stats.ttest_1samp(logs, 0).confidence_interval()
    assert np.log([result.low, result.high]) == pytest.approx(expected)


def test_unequal_families_get_the_jackknife_and_the_mean_over_instances():
    sizes = np.array([1, 1, 2, 3, 5, 8, 12])
    family = np.repeat(np.arange(len(sizes)), sizes)
    logs = np.random.default_rng(1).normal(-0.05 * family, 0.3)
    runs = tidy(table(np.c_[np.exp(logs), np.ones(len(logs))])).assign(family=[f"f{k}" for k in family] * 2)
    result = profiles.compare(runs, "A", "B", "iterations")
    without = np.array([logs[family != k].mean() for k in range(7)])
    error = np.sqrt(6 / 7 * ((without - logs.mean()) ** 2).sum())
    expected = stats.t.interval(0.95, sizes.sum() ** 2 / (sizes**2).sum() - 1, logs.mean(), error)
    assert np.log([result.geometric_mean, result.low, result.high]) == pytest.approx([logs.mean(), *expected])


def test_sizes_and_starts_of_a_problem_are_one_trial():
    runs = sweep(sizes=[2])
    copies = pd.concat([runs.assign(n=n, start=start) for n in (2, 4, 8) for start in ("standard", "x10")])
    one, many = (profiles.compare(frame, "A", "B", "iterations") for frame in (runs, copies))
    assert (many.low, many.high, many.both) == pytest.approx((one.low, one.high, 6 * one.both))


def test_interval_depends_on_neither_the_seed_nor_the_order_of_rows():
    runs = sweep()
    low = profiles.compare(runs, "A", "B", "cpu_time").low
    assert profiles.compare(runs.sample(frac=1, random_state=1), "A", "B", "cpu_time").low == pytest.approx(
        low
    )
    assert profiles.compare(runs, "A", "B", "cpu_time", seed=1).low == low


def test_ratio_by_size_prefers_the_requested_size():
    runs = tidy(table([[1, 2], [1, 8], [9, 3]])).assign(n=[9, 10, 100] * 2)
    assert profiles.ratio_by_size(runs, "A", "B", "iterations").index.tolist() == [9, 10, 100]
    grouped = profiles.ratio_by_size(runs.assign(size=[10, 10, 100] * 2), "A", "B", "iterations")
    assert grouped["geometric_mean"].to_dict() == pytest.approx({10: 0.25, 100: 3})
    assert grouped["both"].tolist() == [2, 1]


def test_summary_counts_an_absent_run_as_failed_and_does_not_blame_a_silent_solver():
    runs = tidy(table([[1, 1, 5], [2, 3, 5]])).assign(cpu_time=[3, 3, 2, 2, 1, 1]).drop(index=1)
    runs.loc[runs["solver"] == "C", "iterations"] = nan
    assert profiles.summary(runs).astype(object).fillna("-").to_numpy().tolist() == [
        [1, 2, 1, 0],
        [2, 2, 2, 0],
        [2, 2, "-", 2],
    ]
