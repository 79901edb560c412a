import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from matplotlib.figure import Figure
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import profiles
from profiles import ProfileError, data_profile, nested_profile, performance_profile
from tests.profiles.samples import sweep, table, tidy

pytestmark = pytest.mark.filterwarnings("error")

cost_tables = arrays(
    float,
    st.tuples(st.integers(1, 8), st.integers(1, 5)),
    elements=st.sampled_from([nan, 0.5, 1.0, 2.0, 3.0, 7.0, 100.0]),
    fill=st.nothing(),
).map(table)


def by_definition(costs, tau):
    rows = costs.to_numpy().tolist()
    within = [[cost <= tau * min((c for c in row if c == c), default=nan) for cost in row] for row in rows]
    return np.mean(within, axis=0)


def test_a_problem_that_nobody_solves_stays_in_the_denominator():
    curves = performance_profile(table([[nan, 5], [1, 2], [nan, nan]]))
    assert_allclose(
        [curves.at(tau) for tau in (1, 1.99, 2, 1e9)], np.array([[1, 1], [1, 1], [1, 2], [1, 2]]) / 3
    )
    assert curves.notes == ()


def test_zero_over_zero_is_a_tie():
    curves = performance_profile(table([[0, 0], [0.001, 0.01]]))
    assert_array_equal(curves.thresholds, [[1, 1], [1, 10]])


@pytest.mark.parametrize("zero", [0.0, -0.0])
def test_a_run_that_loses_to_zero_is_solved_but_beyond_every_ratio(zero):
    curves = performance_profile(table([[zero, 3]]))
    assert [curves.at(1e300)["B"], curves.at(inf)["B"]] == [0, 1]
    assert "no floor" in curves.notes[0]
    assert performance_profile(table([[zero, 3]]), floor=1).thresholds["B"][0] == 3


def test_tie_tolerance():
    costs = table([[1.000, 1.004]])
    assert performance_profile(costs).at(1).tolist() == [1, 0]
    assert performance_profile(costs, tie=0.01).at(1).tolist() == [1, 1]


def test_ratios_are_computed_again_for_a_subset():
    assert_array_equal(performance_profile(table([[1, 2, 4]]), solvers=["B", "C"]).thresholds, [[1, 2]])


def test_same_minimum_fails_the_cheap_run_at_a_worse_point():
    runs = tidy(table([[1, 10]])).assign(f=[5.0, 0.0])
    filtered = profiles.same_minimum(runs)
    assert filtered["status"].tolist() == ["worse-minimum", "converged"]
    assert_array_equal(
        performance_profile(profiles.cost_table(filtered, "iterations")).thresholds, [[nan, 1]]
    )
    assert runs["status"].tolist() == ["converged"] * 2


def test_same_minimum_ignores_failed_runs_and_small_gaps():
    runs = tidy(table([[nan, 1, 2]])).assign(f=[-1e30, 0.0, 9e-4])
    assert profiles.same_minimum(runs)["status"].tolist() == ["stalled", "converged", "converged"]
    assert profiles.same_minimum(runs, 1e-4)["status"].iloc[2] == "worse-minimum"
    with pytest.raises(ProfileError, match="needs the f of 'C'"):
        profiles.same_minimum(runs.assign(f=[0, 0, nan]))


def test_status_alone_decides_so_all_metrics_level_off_together():
    runs = sweep()
    runs.loc[runs["status"] != "converged", ["iterations", "evaluations", "cpu_time"]] = 0
    solved = (runs["status"] == "converged").groupby(runs["solver"]).mean()
    for metric in ("iterations", "evaluations", "cpu_time"):
        assert_allclose(performance_profile(profiles.cost_table(runs, metric)).at(1e9), solved)


def test_infinite_and_negative_costs_fail_and_the_input_is_untouched():
    costs = table([[inf, -1, 4]])
    assert performance_profile(costs, floor=5).at(inf).tolist() == [0, 0, 1]
    assert_array_equal(costs, [[inf, -1, 4]])


def test_nullable_integers_and_arrays():
    costs = pd.DataFrame({"A": [1, None], "B": [2, 3]}, dtype="Int64")
    assert performance_profile(costs).at(1).tolist() == [0.5, 0.5]
    assert performance_profile(np.array([[1, 2], [4, 3]])).at(1.5).tolist() == [1, 0.5]


@given(cost_tables, st.sampled_from([1, 2, 4, 6, 16, 256]))
def test_agrees_with_the_definition(costs, tau):
    assert_allclose(performance_profile(costs).at(tau), by_definition(costs, tau))


@pytest.mark.filterwarnings("ignore")
def test_agrees_with_the_perfprof_package():
    perfprof = pytest.importorskip("perfprof")
    import matplotlib.pyplot as plt

    rng = np.random.default_rng(1)
    costs = np.ceil(rng.lognormal(2, 1, (200, 4)))
    costs[rng.random(costs.shape) < 0.15] = nan
    _, handles = perfprof.perfprof(costs, ["-"] * 4)
    plt.close("all")
    curves = performance_profile(table(costs))
    for solver, handle in zip("ABCD", handles, strict=True):
        x, y = np.ravel(handle)[0].get_data()
        ours = curves.steps(solver)
        assert_allclose(ours, [x[: len(ours[0])], y[: len(ours[0])]])
        assert ours[1][-1] == pytest.approx(y[-1])


def test_nested_profile_by_hand():
    # A leads round 1 and keeps its ratios (1, 1, 2); round 2 sets B against C alone.
    curves = nested_profile(table([[1, 2, 8], [1, 4, 2], [2, 1, 4]]))
    assert_allclose(curves.at(1), [4 / 6, 3 / 6, 1 / 6])
    assert_allclose(curves.at(2), [1, 5 / 6, 2 / 6])


def test_nested_profile_shows_the_runner_up_that_the_leader_hides():
    costs = table([[1, 1.1, 1.2]] * 4 + [[3, 2, 1]])
    plain, nested = performance_profile(costs).at(1), nested_profile(costs).at(1)
    assert plain["C"] > plain["B"]
    assert nested["B"] > nested["C"]


@given(cost_tables)
def test_nested_profile_ignores_column_order_and_never_falls_below_the_plain_one(costs):
    nested = nested_profile(costs)
    assert_allclose(nested_profile(costs.iloc[:, ::-1]).at(2)[::-1], nested.at(2))
    assert (nested.at(2) >= performance_profile(costs).at(2) - 1e-12).all()
    assert_allclose(nested.at(inf), costs.notna().mean())


def test_data_profile():
    costs = table([[30, nan], [22, 110]])
    assert data_profile(costs).at(29).tolist() == [0.5, 0]
    assert_array_equal(data_profile(costs, n=[2, 10]).thresholds, [[10, nan], [2, 10]])


def test_band_is_binomial_for_independent_problems():
    costs = table([[1, 2]] * 120 + [[2, 1]] * 280)
    band = performance_profile(costs).band("A", [1, 2])
    assert_allclose(band.loc[1], 0.3 + np.array([-1.96, 1.96]) * np.sqrt(0.3 * 0.7 / 400), atol=0.006)
    assert band.loc[2].tolist() == [1, 1]


def test_a_band_over_unequal_problems_is_that_of_scipys_bootstrap():
    sizes = np.tile([1, 1, 2, 20], 15)
    wins = np.random.default_rng(0).binomial(sizes, np.where(sizes > 2, 0.8, 0.2))
    rows = [(problem, n, n < wins[problem]) for problem, size in enumerate(sizes) for n in range(size)]
    won = pd.DataFrame(rows, columns=["problem", "n", "won"]).set_index(["problem", "n"])["won"]
    band = performance_profile(pd.DataFrame({"A": 3 - 2 * won, "B": 2})).band("A", [1])
    expected = stats.bootstrap(
        (wins, sizes), lambda w, s: w.sum() / s.sum(), paired=True, method="percentile", rng=0
    )
    assert_allclose(band.loc[1], expected.confidence_interval, atol=0.012)


def test_copies_of_a_problem_do_not_narrow_a_band():
    costs = profiles.cost_table(sweep(sizes=[2]), "iterations").droplevel(["n", "start"])
    copies = pd.concat(dict.fromkeys(range(10), costs), names=["n"])
    band = performance_profile(costs).band("A", [1, 2])
    assert_allclose(performance_profile(copies).band("A", [1, 2]), band)
    assert (band["high"] - band["low"]).min() > 0.2


def test_a_large_table_keeps_exact_numbers_and_small_vector_files(tmp_path):
    costs = table(np.random.default_rng(0).lognormal(size=(18_000, 6)))
    curves = performance_profile(costs)
    for suffix in ("pdf", "svg", "tex", "csv"):
        curves.save(tmp_path / f"p.{suffix}")
    assert max((tmp_path / f"p.{suffix}").stat().st_size for suffix in ("pdf", "svg", "tex")) < 250_000
    steps = pd.read_csv(tmp_path / "p.csv", converters={"ratio": float, "share": float}).query(
        "solver == 'C'"
    )
    ratios = np.sort(costs["C"] / costs.min(axis=1))
    assert_array_equal(steps["ratio"], np.unique(ratios))
    assert_array_equal(steps["share"], np.searchsorted(ratios, steps["ratio"], side="right") / 18_000)
    x, y = curves.plot(Figure().subplots()).lines[2].get_data()
    assert np.abs(y[np.searchsorted(x, steps["ratio"], side="right") - 1] - steps["share"]).max() < 0.0011


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: performance_profile(pd.DataFrame()), "empty"),
        (lambda: performance_profile(pd.DataFrame({"name": ["x"], "A": [1]})), "in the index"),
        (lambda: performance_profile(table([[1, 2]], "AA")), "two columns"),
        (lambda: performance_profile(table([[1, 2]]), solvers=["a"]), "did you mean 'A'"),
        (lambda: performance_profile(table([[1, 2]]), tie=-1), "tie tolerance"),
        (lambda: performance_profile(table([[1, 2]]), floor=nan), "cost floor"),
        (lambda: data_profile(table([[1, 2]]), n=[1, 2]), "for each of 1"),
        (
            lambda: profiles.cost_table(pd.concat([sweep()] * 2), "iterations"),
            r"'A' appears twice on p0 \(n = 2",
        ),
        (lambda: profiles.cost_table(sweep(), "iteration"), "did you mean 'iterations'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ProfileError, match=message):
        call()
