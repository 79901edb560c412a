"""Finite differences never claim what the rounding of f hides, and turn to central ones when that helps."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen, rosen_der

import solvers
from tests.solvers.support import random_hessian

GTOL = 1e-4


def square(x):
    return float(np.sum((x - 3.0) ** 2))


def counted(fun, x0, method="bfgs", **options):
    calls = []
    result = solvers.minimize(lambda x: calls.append(x) or fun(x), x0, method, **options)
    assert result.nfev == len(calls)
    return result


@pytest.mark.parametrize("jac", [None, "3-point"])
@pytest.mark.parametrize("method", [None, "bfgs", "tr-sr1"])
@pytest.mark.parametrize(
    ("fun", "n"),
    [
        pytest.param(lambda x: 1e10 + square(x), 1, id="offset"),
        pytest.param(lambda x: (1e9 + square(x)) - 1e9, 3, id="hidden offset"),
        pytest.param(lambda x: np.float32(square(x)), 3, id="float32"),
        pytest.param(lambda x: float(np.float32(1 + square(x))), 3, id="hidden float32"),
        pytest.param(lambda x: square(x.astype(np.float32)), 3, id="float32 x"),
        pytest.param(lambda x: round(square(x), 7), 3, id="decimals"),
    ],
)
def test_a_coarse_f_is_minimised_all_the_same(fun, n, method, jac):
    result = counted(fun, np.zeros(n), method, jac=jac)
    assert result.success
    assert np.linalg.norm(2 * (result.x - 3)) <= 2 * GTOL
    assert result.nfev < 300


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: 1e14 + square(x),
        lambda x: 1e20 + square(x),
        lambda x: np.float32(1e10 + square(x)),
        lambda x: round(square(x), 2),
        lambda x: int(square(x)),
    ],
)
def test_an_f_that_is_too_coarse_says_so_soon(fun):
    result = counted(fun, np.zeros(3))
    assert result.status == "stalled"
    assert "finite differences are lost in the rounding of f" in result.message
    assert result.nfev < 500


ROUNDINGS = {
    "offset": lambda f, k: 10.0**k + f,
    "hidden offset": lambda f, k: (10.0**k + f) - 10.0**k,
    "decimals": lambda f, k: math.pi * round(f / math.pi, 16 - k),
    "float32": lambda f, k: float(np.float32(10.0 ** (k - 8) + f)),
}


@given(
    st.sampled_from(sorted(ROUNDINGS)),
    st.integers(0, 16),
    st.integers(1, 6),
    st.integers(0, 99),
    st.booleans(),
)
def test_converged_is_true_of_the_exact_gradient(kind, k, n, seed, central):
    A, x0 = random_hessian(n, seed), np.random.default_rng(seed).normal(size=n)
    result = counted(lambda x: ROUNDINGS[kind](0.5 * x @ A @ x, k), x0, jac="3-point" if central else None)
    assert result.success or k > 6
    assert not result.success or np.linalg.norm(A @ result.x) <= 2 * GTOL


@pytest.mark.parametrize("A", [random_hessian(10, 0, 1, 1e6), np.diag(np.geomspace(1, 1e6, 10))])
def test_an_ill_conditioned_quadratic_turns_to_central_differences(A):
    result = counted(lambda x: 0.5 * x @ A @ x, np.ones(10))
    assert result.success
    assert np.linalg.norm(A @ result.x) <= 2 * GTOL
    assert result.nfev < 1500


def test_a_tight_tolerance_is_beyond_forward_differences():
    result = counted(rosen, [-1.2, 1.0], gtol=1e-7)
    assert result.success
    assert np.linalg.norm(rosen_der(result.x)) <= 2e-7


def test_random_noise_gets_a_second_attempt_whose_counts_go_on():
    random, seen = np.random.default_rng(0), []
    result = counted(
        lambda x: square(x) + 1e-6 * random.normal(),
        np.zeros(3),
        callback=lambda intermediate_result: seen.append(intermediate_result),
    )
    assert result.x == pytest.approx(np.full(3, 3.0), abs=1e-2)
    assert [iterate.nit for iterate in seen] == list(range(1, result.nit + 1))
    assert (np.diff([iterate.nfev for iterate in seen]) > 0).all()


@pytest.mark.parametrize(
    ("fun", "x0"),
    [
        pytest.param(lambda x: 5.0, [0.0, 1.0], id="constant"),
        pytest.param(lambda x: square(x[:1]), [0.0, 1.0], id="unused variable"),
        pytest.param(lambda x: np.sum(np.maximum(x, 0) ** 2), [-0.2, -0.3], id="plateau"),
        pytest.param(square, [3.0, 3.0], id="minimiser"),
    ],
)
def test_a_true_zero_is_not_taken_for_a_lost_one(fun, x0):
    assert counted(fun, x0).success


def test_a_complex_step_through_a_function_that_drops_it():
    result = counted(lambda x: np.sum(np.abs(x - 3) ** 2), [0.0, 1.0], jac="cs")
    assert result.success
    assert result.x == pytest.approx([3, 3], abs=GTOL)


@pytest.mark.parametrize("method", ["bfgs", "bb1", "cg-hz", "tr-sr1"])
@pytest.mark.parametrize("fun", [lambda x: 1e10 + square(x), lambda x: np.float32(square(x))])
def test_max_evaluations_holds_at_every_stage(fun, method):
    whole = counted(fun, [0.0, 1.0], method)
    for limit in range(1, min(whole.nfev, 120)):
        result = counted(fun, [0.0, 1.0], method, max_evaluations=limit)
        assert result.nfev <= limit
        assert result.status == "max-evaluations"
        assert result.fun == fun(result.x)
