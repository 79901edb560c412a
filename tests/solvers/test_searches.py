import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize._dcsrch import DCSRCH

import solvers
from tests.solvers.support import MAY_RISE, SEARCHES, bowl, ripples, rosenbrock, trace

# search -> what it promises of new slope / old slope, besides sufficient decrease
CURVATURE = {
    "power-wolfe": lambda ratio, c2: ratio <= c2 + 1e-9,
    "wolfe": lambda ratio, c2: ratio <= c2 + 1e-9,
    "strong-wolfe": lambda ratio, c2: abs(ratio) <= c2 + 1e-9,
    "armijo": None,
    "exact": lambda ratio, c2: abs(ratio) <= 1e-8,  # 1e-10, and the rounding of s
}


@pytest.mark.parametrize("line_search", [name for name in SEARCHES if name not in MAY_RISE])
@given(
    seed=st.integers(0, 1000),
    method=st.sampled_from(["bfgs", "sr1", "steepest"]),
    constants=st.sampled_from([(1e-4, 0.9), (1e-4, 0.1), (0.3, 0.4), (0.45, 0.99)]),
)
def test_every_accepted_step_meets_the_conditions(line_search, seed, method, constants):
    c1, c2 = (0, 0) if line_search == "exact" else constants
    options = {"exact": {}, "armijo": {"c1": c1}}.get(line_search, {"c1": c1, "c2": c2})
    fun = (rosenbrock, ripples, bowl(4)[0])[seed % 3]
    x0 = np.random.default_rng(seed).uniform(-3, 3, 4)
    run = trace(fun, x0, method, line_search=line_search, gtol=1e-3, max_iterations=15, **options)
    assert run.result.status in ("converged", "max-iterations")
    for k, s in enumerate(np.diff(run.xs, axis=0)):
        slope = run.gs[k] @ s
        assert slope < 0
        assert run.fs[k + 1] - run.fs[k] <= c1 * slope + 1e-12 * abs(run.fs[k])
        if holds := CURVATURE[line_search]:
            assert holds(run.gs[k + 1] @ s / slope, c2)


def test_armijo_halves():
    run = trace(lambda x: (50 * x @ x, 100 * x), [1.0], "bfgs", line_search="armijo", first_step="unit")
    assert np.ravel(run.trials[0]) == pytest.approx(1 - 100 * 0.5 ** np.arange(7))


@pytest.mark.parametrize("line_search", SEARCHES)
def test_converges_where_changes_in_f_are_lost_in_rounding(line_search):
    fun, x0 = bowl(5)
    result = solvers.minimize(
        lambda x: (1e15 + fun(x)[0], fun(x)[1]), x0, "bfgs", jac=True, line_search=line_search, gtol=1e-8
    )
    assert result.success


# The six functions of Moré and Thuente's section 5, each giving the value and the slope.
def rational(a):
    return -a / (a * a + 2), (a * a - 2) / (a * a + 2) ** 2


def quintic(a):
    a = a + 0.004
    return a**5 - 2 * a**4, 5 * a**4 - 8 * a**3


def wiggly(a, beta=0.01, frequency=39 * np.pi / 2):
    smoothed = abs(a - 1) < beta
    f, g = (
        ((a - 1) ** 2 / (2 * beta) + beta / 2, (a - 1) / beta) if smoothed else (abs(a - 1), np.sign(a - 1))
    )
    return f + (1 - beta) / frequency * np.sin(frequency * a), g + (1 - beta) * np.cos(frequency * a)


def hyperbolas(beta1, beta2):
    def phi(a):
        first, second = np.hypot(1, beta1) - beta1, np.hypot(1, beta2) - beta2
        right, left = np.hypot(1 - a, beta2), np.hypot(a, beta1)
        return first * right + second * left, first * (a - 1) / right + second * a / left

    return phi


@pytest.mark.parametrize("first_step", [1e-3, 1e-1, 1e1, 1e3])
@pytest.mark.parametrize(
    ("phi", "c1", "c2"),
    [
        (rational, 1e-3, 0.1),
        (quintic, 0.1, 0.1),
        (wiggly, 0.1, 0.1),
        (hyperbolas(1e-3, 1e-3), 1e-3, 1e-3),
        (hyperbolas(1e-2, 1e-3), 1e-3, 1e-3),
        (hyperbolas(1e-3, 1e-2), 1e-3, 1e-3),
    ],
)
def test_strong_wolfe_agrees_with_scipy(phi, c1, c2, first_step):
    c2 *= 1 + 1e-9  # the paper has c1 = c2, which we refuse
    steps = []

    def value(a):
        steps.append(a)
        return phi(a)[0]

    search = DCSRCH(value, lambda a: phi(a)[1], c1, c2, xtol=1e-15, stpmin=0.0, stpmax=1e20)
    assert search(first_step, *phi(0.0))[3] == b"CONVERGENCE"

    scale = first_step / -phi(0.0)[1]  # makes a unit step along -g end at `first_step`
    options = {"line_search": "strong-wolfe", "c1": c1, "c2": c2, "first_step": "unit", "max_iterations": 1}
    run = trace(lambda x: (scale * phi(x[0])[0], scale * phi(x)[1]), [0.0], "steepest", gtol=0, **options)
    assert run.result.nfev - 1 == len(steps)
    assert np.ravel(run.trials[0]) == pytest.approx(steps, rel=1e-6)
    assert run.xs[1][0] == pytest.approx(steps[-1], rel=1e-6)
