"""The trust region against Nocedal and Wright's Algorithms 6.2 and 7.2, written out with a dense B."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm

import solvers
from tests.solvers.support import (
    STORAGES,
    assert_close,
    bowl,
    quadratic,
    random_hessian,
    ripples,
    rosenbrock,
    trace,
)


def steihaug(B, g, radius):
    z, r, p = np.zeros(g.size), g, -g
    while True:
        alpha = r @ r / (p @ B @ p)
        if alpha <= 0 or norm(z + alpha * p) >= radius:
            return z + max(np.roots([p @ p, 2 * z @ p, z @ z - radius**2])) * p
        z, r, old = z + alpha * p, r + alpha * B @ p, r
        if norm(r) < min(0.5, np.sqrt(norm(g))) * norm(g):
            return z
        p = -r + (r @ r) / (old @ old) * p


def check(fun, x0, steps, radius=1.0, initial_scaling=False, **options):
    """Follow the run's own trials, so that rounding does not add up. Returns the number of rejected steps."""
    options |= {"radius": radius, "initial_scaling": initial_scaling}
    run = trace(fun, x0, "tr-sr1", gtol=0, max_iterations=steps, **options)
    B = np.eye(len(x0))
    for x, f, g, trials in zip(run.xs[:-1], run.fs, run.gs, run.trials, strict=False):
        for trial in trials:
            s = trial - x
            assert_close(s, steihaug(B, g, radius), 1e-6)
            rho, y = (fun(trial)[0] - f) / (g @ s + 0.5 * s @ B @ s), fun(trial)[1] - g
            assert (rho > 1e-4) == (trial is trials[-1])
            radius *= 2 if rho > 0.75 and norm(s) > 0.8 * radius else 0.5 if rho < 0.1 else 1
            if initial_scaling and s @ y > 0:
                B, initial_scaling = np.eye(len(s)) * (y @ y) / (s @ y), False
            v = y - B @ s
            if abs(v @ s) >= 1e-8 * norm(s) * norm(v):
                B = B + np.outer(v, v) / (v @ s)
    assert run.result.nit == steps
    assert_close(np.linalg.inv(run.result.hess_inv.todense()), B, 1e-5)
    return run.result.nfev - 1 - steps


@pytest.mark.parametrize("storage", STORAGES)
def test_convex(storage):
    check(*bowl(19), 12, storage=storage)


@pytest.mark.parametrize("options", [{}, {"radius": 30.0}, {"initial_scaling": True}], ids=str)
def test_a_curved_valley_with_rejected_steps(options):
    assert check(rosenbrock, [-1.2, 1.0, -0.7, 0.4, 1.3], 15, **options) > 0


def test_negative_curvature():
    check(ripples, [0.3, -0.2, 0.4, 0.1, -0.5], 6)


@given(st.integers(5, 30), st.integers(0, 1000))
def test_random_problems(n, seed):
    check(*bowl(n, seed), 5)


def test_b_is_the_hessian_of_a_quadratic_after_n_steps_of_any_kind():
    A = random_hessian(5, low=2, high=50)
    result = solvers.minimize(quadratic(A), 10 * np.arange(1, 6), "tr-sr1", jac=True, gtol=1e-9)
    assert result.success
    assert_close(result.hess_inv.todense(), np.linalg.inv(A), 1e-6)


def test_it_backs_off_from_nan():
    def barrier(x):
        return (x[0] - 0.01 * np.log(x[0]), 1 - 0.01 / x) if x[0] > 0 else (np.nan, [np.nan])

    assert solvers.minimize(barrier, [0.5], "tr-sr1", jac=True).x == pytest.approx([0.01], rel=2e-4)


def test_a_linear_function_is_unbounded():
    result = solvers.minimize(lambda x: (x[0], [1.0]), [0.0], "tr-sr1", jac=True)
    assert (result.status, result.nfev) == ("unbounded", 68)  # 2^67 > 1e20


def test_a_wrong_gradient_and_a_kink_end_soon():
    wrong = solvers.minimize(lambda x: (x @ x, -2 * x), [1.0, 2.0], "tr-sr1", jac=True)
    kink = solvers.minimize(lambda x: (abs(x[0]), np.sign(x)), [1.1], "tr-sr1", jac=True)
    assert not wrong.success
    assert wrong.fun == pytest.approx(5)
    assert kink.fun < 1e-9
    assert max(wrong.nfev, kink.nfev) < 2000


def test_rejected_steps_find_room_under_a_small_iteration_cap():
    result = solvers.minimize(
        rosenbrock, [-1.2, 1], "tr-sr1", jac=True, storage="factored", radius=1e9, max_iterations=1
    )
    assert (result.status, result.nit) == ("max-iterations", 1)


def test_options_of_a_line_search_are_refused():
    with pytest.raises(ValueError, match="tr-sr1 is a trust-region method and has no line search"):
        solvers.minimize(*bowl(3), "tr-sr1", jac=True, line_search="wolfe")
