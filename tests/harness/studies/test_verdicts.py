"""Verdicts on constructed tables whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.studies.verdicts import judge_cheaper, judge_growth, judge_value

FAILED = None


def table(rows):
    """Runs from (problem, n, the cost of `new`, the cost of `old`)."""
    return pd.DataFrame(
        {
            "solver": solver,
            "problem": f"p{problem}",
            "n": n,
            "status": "stalled" if cost is FAILED else "converged",
            "iterations": cost,
            "cpu_time": cost,
        }
        for problem, n, *costs in rows
        for solver, cost in zip(("new", "old"), costs, strict=True)
    )


def judged(costs, metric="iterations"):
    return judge_cheaper(table((i, 10, *pair) for i, pair in enumerate(costs)), "new", "old", metric)


@pytest.mark.parametrize(
    ("costs", "ratio", "verdict"),
    [
        ([(50, 100)] * 30, 0.5, "supported"),
        ([(300, 100)] * 30, 3.0, "contradicted"),
        ([(50, 100), (200, 100)] * 15, 1.0, "inconclusive"),
        ([(100, 100)] * 30, 1.0, "inconclusive"),
    ],
)
def test_the_interval_decides(costs, ratio, verdict):
    result = judged(costs)
    assert (result.ratio, result.verdict, result.caveat) == (pytest.approx(ratio), verdict, "")


def test_sizes_of_one_problem_are_not_independent_trials():
    ratios = [0.5] * 5 + [2.0] * 3
    rows = [(problem, n, 100 * ratio, 100) for problem, ratio in enumerate(ratios) for n in range(1, 51)]
    assert judge_cheaper(table(rows), "new", "old", "iterations").verdict == "inconclusive"
    assert judged([row[2:] for row in rows]).verdict == "supported"


def test_a_verdict_needs_six_problems_and_is_qualified_below_twenty():
    five, six = judged([(1, 100)] * 5), judged([(1, 100)] * 6)
    assert five.verdict == "inconclusive" and "has 5" in five.caveat and np.isnan(five.low)
    assert six.verdict == "supported" and "too narrow" in six.caveat


def test_a_method_that_fails_nearly_everywhere_does_not_win_on_the_rest():
    result = judged([(1, 100)] * 10 + [(FAILED, 100)] * 90)
    assert result.verdict == "contradicted" and np.isnan(result.ratio)


def test_methods_that_solve_different_problems_are_not_ranked():
    result = judged([(1, 100)] * 10 + [(FAILED, 100), (100, FAILED)] * 20)
    assert result.verdict == "inconclusive" and np.isnan(result.ratio)


def test_solved_counts_that_disagree_with_the_ratio_are_mentioned():
    result = judged([(50, 100)] * 30 + [(FAILED, 100)] * 10)
    assert result.verdict == "supported" and "other way" in result.caveat


@pytest.mark.parametrize("costs", [[(FAILED, FAILED)] * 30, [(FAILED, 100)] * 2])
def test_nothing_solved_by_both(costs):
    result = judged(costs)
    assert result.verdict == "inconclusive" and np.isnan(result.ratio) and result.caveat


@pytest.mark.parametrize(
    ("cost", "verdict"),
    [(85, "supported"), (95, "inconclusive"), (105, "inconclusive"), (115, "contradicted")],
)
def test_cpu_time_must_clear_the_noise_of_timing(cost, verdict):
    assert judged([(cost, 100)] * 30, "cpu_time").verdict == verdict
    assert judged([(cost, 100)] * 30).verdict != "inconclusive"


costs = st.one_of(st.just(FAILED), st.integers(1, 1000), st.integers(1, 10))


@given(st.lists(st.tuples(costs, costs), min_size=1, max_size=25))
def test_swapping_the_methods_reverses_the_verdict(pairs):
    opposite = {"supported": "contradicted", "contradicted": "supported", "inconclusive": "inconclusive"}
    assert judged([pair[::-1] for pair in pairs]).verdict == opposite[judged(pairs).verdict]


@pytest.mark.parametrize(("factor", "verdict"), [(0.5, "supported"), (1.5, "contradicted")])
def test_growth_is_the_factor_for_a_tenfold_size(factor, verdict):
    rows = [(p, 10**k, (p + 1) * factor**k, 7) for p in range(8) for k in (1, 2, 3)]
    result = judge_growth(table(rows), "new", "old", "iterations")
    assert (result.ratio, result.verdict) == (pytest.approx(factor), verdict)


def test_problems_that_drop_out_make_no_trend():
    easy = [(p, n, 50, 100) for p in range(10) for n in (10, 100, 1000)]
    hard = [(p, n, 200 if n < 1000 else FAILED, 100) for p in range(10, 20) for n in (10, 100, 1000)]
    result = judge_growth(table(easy + hard), "new", "old", "iterations")
    assert (result.ratio, result.verdict) == (pytest.approx(1.0), "inconclusive")


def test_one_size_shows_no_trend():
    result = judge_growth(table((p, 10, 1, 100) for p in range(30)), "new", "old", "iterations")
    assert result.verdict == "inconclusive" and "two sizes" in result.caveat


@pytest.mark.parametrize(
    ("measured", "verdict"),
    [(3.0, "supported"), (4.05, "supported"), (4.2, "contradicted"), (np.nan, "inconclusive")],
)
def test_final_values(measured, verdict):
    assert judge_value(measured, 4.0, tolerance=0.1) == verdict
