"""Sweeps over problems that are a function of x alone."""

import pandas as pd
import pytest

from tests.harness.support import plugin, sweep

DIFFERENCES = """
def quartic(x):
    return np.sum((x - 2) ** 4 + np.arange(1, x.size + 1) * x**2)

testset.problem("central", start=np.ones, gradient="central")(quartic)
testset.problem("complex", start=np.ones, gradient="complex-step")(quartic)
testset.problem("lost", start=np.zeros, gradient="central")(lambda x: 1e13 + np.sum((x - 3) ** 2))

@testset.problem("exact", start=np.ones)
def exact(x, g):
    g[:] = 4 * (x - 2) ** 3 + 2 * np.arange(1, x.size + 1) * x
    return float(str(quartic(x)))  # not compiled, to save time
"""
JAX = """
import jax.numpy as jnp
CENTRE = jnp.array([0.1, 0.2, 0.3])

@testset.problem("automatic", start=np.ones)
def automatic(x):
    assert os.environ["PJRT_NPROC"] == "1"
    time.sleep(1.5)  # while JAX traces it
    return jnp.sum((x[:3] - CENTRE) ** 2) + jnp.sum(x[3:] ** 2)
"""


@pytest.mark.parametrize("solver", ["bfgs", "scipy-lbfgsb"])
def test_differences_are_counted_and_flagged(workdir, solver):
    problems = ["exact", "central", "complex", "lost"]
    runs = sweep(plugins=plugin(DIFFERENCES), problems=problems, dims=3, solvers=solver).runs
    exact, central, by_complex, lost = runs.itertuples()
    assert (central.evaluations, by_complex.evaluations) == (7 * exact.evaluations, 4 * exact.evaluations)
    assert "central differences" in central.flags and not exact.flags
    assert central.status == by_complex.status == "converged"
    assert lost.status == "stalled" and "lost in rounding" in lost.message


@pytest.mark.slow
def test_jax_in_a_plugin_is_float64_and_compiles_outside_the_timing(commands):
    pytest.importorskip("jax")
    line = f"run --plugin {plugin(JAX)} --problems automatic --dims 3,4 --solver bfgs --solver scipy-lbfgsb"
    commands.finish(commands.start(f"{line} --gtol 1e-12 --timeout 1 --jobs 2 --out out"))
    runs = pd.read_csv("out/runs.csv")
    assert list(runs["status"]) == ["converged"] * 4 and runs["cpu_time"].max() < 0.1
    assert [float(word) for word in runs["x"][0].split()] == pytest.approx([0.1, 0.2, 0.3], abs=1e-12)
