"""The vectorisable exp and log, compiled in a loop, against 40-digit decimal arithmetic."""

import math
from decimal import Context, Decimal

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from testset.families.arithmetic import exp, log1p_unit

PRECISE = Context(prec=40)


@numba.njit
def exps(x):
    return np.array([exp(t) for t in x])


@numba.njit
def logs(x):
    return np.array([log1p_unit(t) for t in x])


def worst_ulps(computed, exact):
    return max(abs(Decimal(c) - e) / Decimal(math.ulp(c)) for c, e in zip(computed, exact, strict=True))


def test_exp_is_within_one_ulp_down_to_the_subnormals():
    rng = np.random.default_rng(0)
    seams = (np.arange(-1074, 1024) + 0.5) * math.log(2)
    x = np.concatenate([rng.uniform(-746, 709.78, 4000), rng.uniform(-2, 2, 4000), seams])
    assert worst_ulps(exps(x), [PRECISE.exp(Decimal(t)) for t in x]) < 1


def test_exp_at_the_ends_of_its_range():
    x = [0, -0.0, 1e-300, 709.782712893385, 1e300, np.inf, -745.13, -745.14, -1e300, -np.inf, np.nan]
    expected = [1, 1, 1, np.inf, np.inf, np.inf, 5e-324, 0, 0, 0, np.nan]
    np.testing.assert_array_equal(exps(np.tile(x, 9)), np.tile(expected, 9))
    assert np.isfinite(exps(np.array([709.782712893384]))).all()


@given(st.floats())
def test_exp_agrees_with_numpy(t):
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(exps(np.full(37, t)), np.exp(t), rtol=5e-16, atol=5e-324)


def test_log1p_is_within_two_ulps():
    x = np.concatenate([np.linspace(0, 1, 4001), np.geomspace(1e-18, 1, 2000)])
    assert worst_ulps(logs(x), [PRECISE.ln(PRECISE.add(1, Decimal(t))) for t in x]) < 2
    np.testing.assert_array_equal(logs(np.array([1e-300, np.nan])), [1e-300, np.nan])
