import pickle

import numpy as np
import pytest

import solvers
import testset
from tests.solvers.support import (
    METHODS,
    STORAGES,
    UPDATES,
    applicable,
    assert_close,
    assert_same_run,
    bowl,
    quadratic,
    random_hessian,
    trace,
    workspace,
)


@pytest.mark.parametrize("method", [*UPDATES, "tr-sr1"])
@pytest.mark.parametrize(("n", "steps"), [(9, 9), (401, 14), (512, 9)])
def test_storages_give_the_same_h(method, n, steps):
    dense, *others = (
        solvers.minimize(*bowl(n), method, jac=True, gtol=0, max_iterations=steps, storage=storage)
        for storage in STORAGES
    )
    for other in others:
        assert (other.nfev, other.restarts, other.skipped) == (dense.nfev, dense.restarts, dense.skipped)
        assert_close(other.hess_inv.todense(), dense.hess_inv.todense(), 1e-7)
        assert_close(other.x, dense.x, 1e-7)


@pytest.mark.parametrize("n", [24, 401])
def test_auto_folds_once_the_terms_outnumber_half_of_n(n):
    fun, x0 = quadratic(random_hessian(n, low=1e-4, high=1)), np.ones(n)

    def run(storage, steps):
        space = workspace(fun, x0, "bfgs", gtol=0, max_iterations=steps, storage=storage)
        space.solve()
        return space.H.dense, space.result().hess_inv.todense()

    # BFGS stores two terms an iteration.
    assert not run("auto", n // 4 - 1)[0]
    (folded, H), (never, expected) = run("auto", n // 4 + 7), run("factored", n // 4 + 7)
    assert (folded, never) == (True, False)
    assert_close(H, expected, 1e-6)


@pytest.mark.parametrize("storage", ["factored", "auto"])
def test_the_memory_budget_ends_a_run_with_its_best_point(storage):
    fun, x0 = bowl(2000)
    run = trace(fun, x0, "bfgs", storage=storage, memory_mb=0.6)
    assert (run.result.status, run.result.success) == ("stopped", False)
    assert "memory_mb" in run.result.message
    assert run.result.nit > 2
    assert run.result.fun == fun(run.result.x)[0] == min(fun(x)[0] for xs in run.trials for x in xs)
    space = workspace(fun, x0, "bfgs", storage=storage, memory_mb=0.6)
    assert space._vectors.nbytes + space._terms.nbytes + space._tiles.nbytes <= 600_000


def test_a_budget_too_small_to_start_is_refused():
    with pytest.raises(MemoryError, match=r"more than memory_mb = 0\.01; raise memory_mb"):
        solvers.minimize(*bowl(2000), "bfgs", jac=True, memory_mb=0.01)


def test_a_size_whose_matrix_could_never_fit():
    problem = testset.get("ext-rosenbrock", n=100_000)
    result = solvers.minimize(problem, problem.x0, "mssr1")
    assert result.success
    assert result.jac @ (result.hess_inv @ result.jac) > 0


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("method", METHODS)
def test_a_workspace_repeats_its_run_whatever_its_memory_held(method, storage):
    problem = testset.get("ext-rosenbrock", n=10)
    options = applicable(method, storage=storage, max_iterations=25)
    expected = solvers.minimize(problem, problem.x0, method, **options)
    space = workspace(problem, problem.x0, method, **options)
    space._vectors[10:] = space._terms[:] = space._tiles[:] = np.nan
    for repeats in (1, 1, 3):
        space.solve(repeats)
        assert_same_run(space.result(), expected)


@pytest.mark.parametrize("storage", STORAGES)
def test_hess_inv_is_an_operator(storage):
    H = solvers.minimize(*bowl(11), "bfgs", jac=True, storage=storage).hess_inv
    dense, block = H.todense(), np.random.default_rng(0).normal(size=(11, 3))
    assert H.shape == (11, 11)
    np.testing.assert_array_equal(np.asarray(H), dense)
    assert_close(H @ block, dense @ block, 1e-13)
    assert_close(block.T @ H, block.T @ dense, 1e-13)
    assert_close(H @ list(range(11)), dense @ np.arange(11), 1e-13)
    with pytest.raises(ValueError, match=r"\(11, 11\) by an array of shape \(3,\)"):
        H @ np.ones(3)


@pytest.mark.parametrize("storage", STORAGES)
def test_a_result_survives_pickling(storage):
    result = solvers.minimize(*bowl(11), "bfgs", jac=True, storage=storage)
    assert_same_run(pickle.loads(pickle.dumps(result)), result)
