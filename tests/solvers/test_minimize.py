"""`minimize` and `scipy_method`: stopping, counting, gradients, callbacks and bad input."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import rosen, rosen_der

import solvers
import testset
from tests.solvers.support import (
    METHODS,
    SEARCHES,
    assert_close,
    assert_same_run,
    bowl,
    rosenbrock,
    trace,
    with_every_search,
)

START = [-1.2, 1.0, 0.5]


def bfgs(fun=rosenbrock, x0=START, **options):
    return solvers.minimize(fun, x0, "bfgs", **{"jac": True} | options)


@pytest.mark.parametrize(("norm", "order"), [("2", 2), (2, 2), ("inf", np.inf), (np.inf, np.inf)])
def test_stops_at_the_first_iterate_within_gtol(norm, order):
    run = trace(*bowl(100), "steepest", gtol=1e-2, norm=norm)
    norms = np.linalg.norm(run.gs, order, axis=1)
    assert norms[-1] <= 1e-2 < norms[:-1].min()


def test_a_gradient_whose_square_underflows_is_not_zero():
    assert not bfgs(lambda x: (1e-200 * x[0], [1e-200]), [1.0], gtol=0).success


@pytest.mark.parametrize("limit", [0, 1, 7])
def test_max_iterations(limit):
    result = bfgs(max_iterations=limit)
    assert (result.status, result.nit) == ("max-iterations", limit)


@pytest.mark.parametrize(("method", "search"), with_every_search())
def test_max_evaluations_is_never_passed_and_leaves_the_best_point(method, search):
    for limit in (1, 2, 5, 14):
        run = trace(rosenbrock, START, method, max_evaluations=limit, **search)
        values = [rosenbrock(x)[0] for xs in ([run.xs[0]], *run.trials) for x in xs]
        assert run.result.status == "max-evaluations"
        assert run.result.nfev == len(values) <= limit
        assert run.result.fun == min(values) == rosenbrock(run.result.x)[0]
        np.testing.assert_array_equal(run.result.jac, rosenbrock(run.result.x)[1])


@pytest.mark.parametrize(
    ("options", "slope", "length"), [({}, 5.0, 1.0), ({}, 0.2, 0.2), ({"first_step": "unit"}, 5.0, 5.0)]
)
def test_first_step(options, slope, length):
    run = trace(lambda x: (0.5 * x @ x, x), [0.6 * slope, 0.8 * slope], "bfgs", **options)
    assert np.linalg.norm(run.trials[0][0] - run.xs[0]) == pytest.approx(length)


def test_unbounded_drop():
    result = bfgs(lambda x: (x[0], [1.0]), [-5.0], unbounded_drop=100)
    assert result.status == "unbounded"
    assert -1e4 < result.fun < -505


@pytest.mark.parametrize("line_search", SEARCHES)
def test_a_gradient_of_the_wrong_sign_fails_soon(line_search):
    result = bfgs(lambda x: (x @ x, -2 * x), line_search=line_search)
    assert result.status == "line-search-failed"
    assert result.nit < 1000
    assert result.fun == pytest.approx(np.dot(START, START), rel=1e-9)


def test_a_separate_gradient_and_args():
    result = bfgs(lambda x, k: k * rosenbrock(x)[0], jac=lambda x, k: k * rosenbrock(x)[1], args=(1.0,))
    assert_same_run(result, bfgs())
    assert_same_run(bfgs(lambda x, unused: rosenbrock(x), args="not a tuple"), result)


@pytest.mark.parametrize(
    ("jac", "cost", "accuracy"),
    [(None, 4, 1e-7), (False, 4, 1e-7), ("2-point", 4, 1e-7), ("3-point", 7, 1e-9), ("cs", 4, 1e-14)],
)
def test_finite_differences(jac, cost, accuracy):
    calls = []

    def value(x):
        calls.append(x)
        return rosen(x)

    at_start = bfgs(rosen, jac=jac, max_iterations=0)
    assert_close(at_start.jac, rosen_der(np.array(START)), accuracy)
    assert at_start.nfev == cost
    result = bfgs(value, jac=jac)
    assert result.success
    assert result.x == pytest.approx(np.ones(3), abs=1e-3)
    assert result.nfev == len(calls)
    assert 30 - cost < bfgs(rosen, jac=jac, max_evaluations=30).nfev <= 30


def test_a_callback_sees_each_iterate_and_may_stop_the_run():
    seen = []

    def callback(intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == 4:
            raise StopIteration

    result, whole = bfgs(callback=callback), trace(rosenbrock, START, "bfgs")
    assert (result.status, result.nit) == ("stopped", 4)
    for k, iterate in enumerate(seen, 1):
        assert (iterate.nit, iterate.fun) == (k, whole.fs[k])
        assert iterate.nfev == 1 + sum(map(len, whole.trials[:k]))
        np.testing.assert_array_equal([iterate.x, iterate.jac], [whole.xs[k], whole.gs[k]])


def test_a_callbacks_exception_passes_through():
    with pytest.raises(ZeroDivisionError):
        bfgs(callback=lambda x: 1 // 0)


def test_an_objective_may_itself_minimise():
    def nested(x):
        assert bfgs().success
        return rosenbrock(x)

    assert_same_run(bfgs(nested), bfgs())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x0": []}, "non-empty vector"),
        ({"x0": [[1.0, 2.0]]}, r"shape is \(1, 2\)"),
        ({"x0": [1j, 2]}, "x0 must be real"),
        ({"x0": ["a", "b"]}, "x0 must be a vector of numbers"),
        ({"x0": [[1.0], [2.0, 3.0]]}, "x0 must be a vector of numbers"),
        ({"x0": [1, np.inf]}, r"x0\[1\] is inf"),
        ({"jac": None}, "pass jac=True"),
        ({"jac": "2point"}, "did you mean '2-point'"),
        ({"jac": rosen_der(np.array(START))}, "jac must be"),
        ({"fun": rosen}, r"must return the pair \(f, g\)"),
        ({"fun": lambda x: (x, x)}, "must return one number"),
        ({"fun": lambda x: (None, x)}, "must return one number"),
        ({"fun": lambda x: (1.0, None)}, "gradient must be a vector"),
        ({"fun": testset.get("ext-rosenbrock", n=10)}, "x0 has length 3, but the problem has n = 10"),
        ({"line_search": "wolf"}, "did you mean 'wolfe'"),
        ({"line_search": "armijo", "c2": 0.5}, "with the armijo search: 'c2'"),
        ({"storage": "sparse"}, "choose from auto, dense, factored"),
        ({"gtol": -1}, "gtol must be at least 0"),
        ({"gtol": np.nan}, "gtol must be a finite number"),
        ({"max_iterations": 2.5}, "max_iterations must be a whole number"),
        ({"max_evaluations": 0}, "max_evaluations must be at least 1"),
        ({"norm": 1}, "unknown norm"),
        ({"c2": 1}, "c2 must be below 1"),
        ({"initial_scaling": "yes"}, "initial_scaling must be true or false"),
    ],
)
def test_bad_input_gets_one_line_that_names_it(arguments, words):
    with pytest.raises(ValueError, match=words) as caught:
        bfgs(**arguments)
    assert "\n" not in str(caught.value)


def test_an_unknown_method():
    with pytest.raises(ValueError, match="unknown method 'bfsg'; did you mean 'bfgs'"):
        solvers.minimize(rosen, START, "bfsg")


def through_scipy(fun=rosen, x0=START, **arguments):
    return optimize.minimize(fun, x0, method=solvers.scipy_method("bfgs"), **{"jac": rosen_der} | arguments)


@pytest.mark.parametrize("method", METHODS)
def test_scipy_runs_every_method(method):
    theirs = optimize.minimize(*bowl(6), jac=True, method=solvers.scipy_method(method))
    ours = solvers.minimize(*bowl(6), method, jac=True)
    assert isinstance(theirs, optimize.OptimizeResult)
    assert (theirs.success, theirs.status) == (True, 0)
    assert (theirs.fun, theirs.nit, theirs.nfev, theirs.njev) == (
        ours.fun,
        ours.nit,
        ours.nfev,
        ours.g_evaluations,
    )
    assert "hess_inv" in repr(theirs)


def test_scipy_args_and_finite_differences():
    shifted = through_scipy(lambda x, c: rosen(x - c), jac=lambda x, c: rosen_der(x - c), args=(0.5,))
    assert shifted.x == pytest.approx(np.full(3, 1.5), abs=1e-4)
    differenced = through_scipy(jac=None)
    assert differenced.success
    assert differenced.nfev == 4 * differenced.njev


def test_scipy_tol_and_options(capsys):
    assert np.linalg.norm(through_scipy(tol=1e-11).jac) <= 1e-11
    assert 1e-4 < np.linalg.norm(through_scipy(tol=1e-11, options={"gtol": 1.0}).jac) <= 1
    assert through_scipy(options={"maxfun": 5}).nfev == 5
    assert not capsys.readouterr().out
    short = through_scipy(options={"maxiter": 3, "disp": True})
    assert (short.status, short.success, short.nit) == (1, False, 3)
    assert "3 iterations" in capsys.readouterr().out
    method = solvers.scipy_method("broyden", phi=0.0, max_iterations=2)
    result = optimize.minimize(rosenbrock, START, jac=True, method=method, options={"maxiter": 5})
    assert result.fun == pytest.approx(
        solvers.minimize(rosenbrock, START, "dfp", jac=True, max_iterations=5).fun
    )


def test_scipy_callbacks_of_both_signatures():
    points, results = [], []

    def modern(intermediate_result):
        results.append(intermediate_result)
        if len(results) == 3:
            raise StopIteration

    assert through_scipy(callback=points.append).nit == len(points)
    assert through_scipy(callback=modern).status == 99
    assert isinstance(results[0], optimize.OptimizeResult)
    np.testing.assert_array_equal([result.x for result in results], points[:3])
    assert results[2].fun == rosen(points[2])


def test_scipy_arguments_that_do_not_apply():
    with pytest.raises(ValueError, match="no bounds or constraints"):
        through_scipy(bounds=[(0, 1)] * 3)
    with pytest.raises(ValueError, match="no bounds or constraints"):
        through_scipy(constraints={"type": "eq", "fun": sum})
    with pytest.warns(RuntimeWarning, match="does not use hess"):
        through_scipy(hess=optimize.rosen_hess)
    with pytest.raises(ValueError, match="'phy'; did you mean 'phi'"):
        solvers.scipy_method("broyden", phy=1)


@pytest.mark.parametrize(
    "option",
    [{"xrtol": 1e-3}, {"hess_inv0": np.eye(3)}, {"workers": 2}, {"norm": 1}, {"maxcor": 5}, {"new": 1}],
)
def test_scipy_options_that_we_lack_are_ignored_with_a_warning(option):
    with pytest.warns(optimize.OptimizeWarning, match=next(iter(option))) as caught:
        result = through_scipy(options=option)
    assert caught[0].filename == __file__
    assert result.fun == through_scipy().fun


@pytest.mark.filterwarnings("error")
def test_scipy_defaults_written_out_change_nothing():
    defaults = dict.fromkeys(["maxiter", "hess_inv0", "finite_diff_rel_step", "workers", "eps", "gtol"])
    result = through_scipy(options=defaults | {"xrtol": 0, "ftol": 0, "return_all": False, "c1": 1e-4})
    assert result.fun == through_scipy().fun
    assert "allvecs" not in result


@pytest.mark.filterwarnings("error")
def test_scipy_options_that_we_honour():
    assert "ftol" in through_scipy(options={"ftol": 0.1}).message
    assert np.abs(through_scipy(options={"norm": np.inf, "gtol": 1e-7}).jac).max() <= 1e-7
    points = []
    result = through_scipy(options={"return_all": True}, callback=points.append)
    np.testing.assert_array_equal(result.allvecs, [START, *points])
    np.testing.assert_array_equal(result.hess_inv.dot(START), result.hess_inv @ START)
    short = optimize.minimize(
        rosenbrock, START, jac=True, method=solvers.scipy_method("lbfgs"), options={"maxcor": 2}
    )
    assert short.fun == solvers.minimize(rosenbrock, START, "lbfgs", jac=True, memory=2).fun


@pytest.mark.parametrize(
    ("option", "steps"),
    [
        ({"eps": 1e-6}, [1e-6] * 3),
        ({"eps": [1e-6, 1e-7, 1e-5]}, [1e-6, 1e-7, 1e-5]),
        ({"finite_diff_rel_step": 1e-6}, [1.2e-6, 1e-6, 1e-6]),
    ],
)
def test_scipy_steps_for_differences(option, steps):
    points = []
    assert through_scipy(lambda x: points.append(x) or rosen(x), jac=None, options=option).success
    assert_close(np.array(points[1:4]) - START, np.diag(steps), 1e-8)
    with pytest.raises(ValueError, match="must be a positive number"):
        through_scipy(jac=None, options=dict.fromkeys(option, 0))
