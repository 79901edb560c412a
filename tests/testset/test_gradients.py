"""Problems that are a function of x alone."""

import functools
import importlib.util
import subprocess
import sys
import types

import cloudpickle
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen, rosen_der

import testset
from testset import registry
from testset.gradients.automatic import uses_jax


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(registry, "_problems", dict(registry._problems))


@pytest.fixture
def jnp():
    return pytest.importorskip("jax.numpy")


def instance(function, n=5, **keywords):
    assert testset.problem("mine", **{"start": np.ones} | keywords)(function) is function
    return testset.get("mine", n)


def valley(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


@pytest.mark.parametrize(("gradient", "error"), [("complex-step", 1e-14), ("central", 1e-7)])
@given(st.lists(st.floats(-30, 30), min_size=2, max_size=6))
def test_differences_give_the_textbook_gradient(gradient, error, values):
    x = np.array(values)
    f, g = instance(valley, len(x), gradient=gradient)(x)
    assert f == pytest.approx(rosen(x))
    np.testing.assert_allclose(g, rosen_der(x), rtol=0, atol=error * (1 + f + 400 * abs(x).max() ** 3))


@pytest.mark.parametrize(("gradient", "cost"), [("complex-step", 6), ("central", 11)])
def test_differences_are_counted_and_flagged(gradient, cost):
    calls = []
    p = instance(lambda x: calls.append(1) or valley(x), gradient=gradient)
    assert p.native is None and "evaluations" in p.problem.flags[0]
    calls.clear()
    p(p.x0)
    assert len(calls) == p.evaluations_per_gradient == cost


@pytest.mark.parametrize("gradient", ["complex-step", "central"])
def test_a_function_may_spoil_its_argument(gradient):
    def careless(x):
        x *= x
        return x.sum()

    np.testing.assert_allclose(instance(careless, 3, gradient=gradient)([1, 2, 3])[1], [2, 4, 6])


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.linalg.norm(x) ** 2,
        lambda x: np.sum(x**2) + 0.01 * np.abs(x).sum(),
        lambda x: float(np.sum(x**2)),
        lambda x: np.logaddexp(0, x).sum(),
        lambda x: 1e6 + np.vdot(x, x),
    ],
)
def test_a_function_that_loses_the_imaginary_part_is_refused(function):
    with pytest.raises(ValueError, match='gradient="central"'):
        instance(function, gradient="complex-step")(np.ones(5))


@pytest.mark.parametrize(
    "function",
    [
        lambda x: 1e12 + np.sum(x**2),
        lambda x: np.sin(1000 * x).sum(),
        lambda x: np.exp(50 * x).sum(),
        lambda x: np.log(x - 0.999).sum(),
        lambda x: (1e8 + np.sum(x**2)) - 1e8,
        lambda x: np.sum((x - 1) ** 4),
        lambda x: 0 * x[0],
    ],
)
def test_badly_scaled_functions_pass_the_check_of_complex_steps(function):
    assert np.isfinite(instance(function, gradient="complex-step")(np.ones(5))[1]).all()


def test_complex_steps_do_not_widen_the_domain():
    assert np.isnan(instance(lambda x: np.log(x).sum(), 1, gradient="complex-step")([-1])[0])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: np.float32(x @ x), "float32"),
        (lambda x: (x @ x, 2 * x), "tuple"),
        (lambda x: x, "one real"),
    ],
)
def test_unusable_values(function, message):
    with pytest.raises(TypeError, match=message):
        instance(function, gradient="central")(np.ones(5))


@pytest.mark.parametrize("function", [valley, rosen, lambda x, scale=2.0: scale * np.sum(x**2)])
def test_without_a_gradient_the_error_names_every_way(function):
    with pytest.raises(ValueError, match=r"\(x, g\).*jax\.numpy.*complex-step.*central"):
        instance(function)


def test_bad_choices():
    with pytest.raises(ValueError, match="one of 'jax', 'complex-step', 'central'"):
        instance(valley, gradient="forward")
    with pytest.raises(ValueError, match=r"must take the arguments \(x\)"):
        instance(lambda x, g: 0.0, gradient="central")


def test_a_missing_jax_names_the_extra(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match=r"not installed.*\[autodiff\]"):
        instance(valley, gradient="jax")


def test_jax_is_imported_only_when_it_is_needed():
    code = """
import sys, numpy, testset
testset.problem("mine", start=numpy.ones, gradient="central")(lambda x: x @ x)
testset.get("mine", 2)([1, 2])
assert "jax" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_jax_gives_the_gradient_in_float64(jnp):
    p = instance(lambda x: jnp.sum(valley(x)))
    x = np.random.default_rng(0).normal(size=5)
    for q in (p, cloudpickle.loads(cloudpickle.dumps(p))):
        np.testing.assert_allclose(np.append(*q(x)), np.append(rosen(x), rosen_der(x)), rtol=1e-13)
    assert (p.problem.gradient, p.problem.flags, p.evaluations_per_gradient) == ("jax", (), 1)


def test_jax_compiles_once_a_size_and_before_the_first_call(jnp):
    traces = []
    p = instance(lambda x: traces.append(x.shape) or jnp.sum(x**2))
    assert p.native is None and traces == [(5,)]
    testset.get("mine", 5)(p.x0)
    assert traces == [(5,)]


def test_jax_is_found_wherever_the_function_reaches_it(jnp):
    import jax

    sin, library = jnp.sin, types.ModuleType("library")
    library.loss = lambda x: sin(x).sum()

    class Model:
        def loss(self, x):
            return library.loss(x)

        def __call__(self, x):
            return self.loss(x)

    def imports_late(x):
        import jax.numpy

        return jax.numpy.sum(x)

    scaled = functools.partial(lambda c, x: c * library.loss(x), 2)
    assert all(map(uses_jax, [library.loss, Model(), Model().loss, imports_late, scaled, jax.jit(valley)]))
    assert not any(map(uses_jax, [valley, rosen, np.sum]))


def test_what_jax_cannot_differentiate_is_explained(jnp):
    with pytest.raises(ValueError, match=r"JAX cannot differentiate.*jax\.numpy.*central"):
        instance(lambda x: jnp.sum(np.sin(x)))(np.ones(5))


def test_float32_data_are_refused(jnp):
    data = jnp.full(5, 0.1, dtype="float32")
    with pytest.raises(ValueError, match=r"float32.*jax_enable_x64"):
        instance(lambda x: jnp.sum((x - data) ** 2))(np.ones(5))
