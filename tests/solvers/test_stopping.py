"""Each stopping rule ends a run at the first iterate that meets it."""

import numpy as np
import pytest

import solvers
from tests.solvers.support import bowl, trace

FORMS = ["bfgs", "cg-hz", "bb1", "tr-sr1"]


def shifted(offset):
    fun, x0 = bowl(6)
    return lambda x: (fun(x - 50)[0] + offset, fun(x - 50)[1]), x0 + 50


@pytest.mark.parametrize("method", FORMS)
@pytest.mark.parametrize("order", [2, np.inf])
@pytest.mark.parametrize("scale", ["none", "x", "g0", "f"])
def test_gtol_scale(method, order, scale):
    run = trace(*shifted(-300), method, gtol=1e-4, gtol_scale=scale, norm=order)
    sizes = np.linalg.norm(run.gs, order, axis=1)
    factor = {"none": 1, "x": np.linalg.norm(run.xs, order, axis=1), "g0": sizes[0], "f": 1 + np.abs(run.fs)}[
        scale
    ]
    assert run.result.success
    assert list(sizes <= 1e-4 * factor) == [False] * run.result.nit + [True]


@pytest.mark.parametrize("method", FORMS)
@pytest.mark.parametrize("offset", [0, 300])
def test_ftol(method, offset):
    run = trace(*shifted(offset), method, gtol=0, ftol=1e-7)
    old = np.abs(run.fs[:-1])
    settled = np.abs(np.diff(run.fs)) < 1e-7 * np.where(old > 1e-5, old, 1)
    assert list(settled) == [False] * (run.result.nit - 1) + [True]
    assert (run.result.status, run.result.message) == ("converged", "f changed by less than ftol")
    np.testing.assert_array_equal(run.result.x, run.xs[-1])


def test_the_gradient_test_goes_before_ftol():
    result = solvers.minimize(lambda x: (0.5 * x @ x, x), [1.0], "bfgs", jac=True, ftol=10)
    assert (result.nit, result.message) == (1, "the gradient norm is within gtol")


def test_an_infinite_first_gradient_scales_no_tolerance():
    assert (
        solvers.minimize(lambda x: (1.0, [np.inf]), [1.0], jac=True, gtol_scale="g0").status == "non-finite"
    )
