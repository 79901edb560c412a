"""Time to solution against SciPy's L-BFGS-B and CG_DESCENT, on the same compiled objectives and one thread.

    python scripts/bench_peers.py [--method mssr1] [--dims 100 1000 10000] [--only set|million]

Each time is a whole call from Python. A peer is first run under our stopping rule to learn how many iterations it
needs; the timed call then stops at that count, so it pays for neither our counting nor a callback.
"""

import argparse
import multiprocessing
import resource
import statistics
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize
from threadpoolctl import threadpool_limits
from timing import side_by_side

import solvers
import testset
from harness.outside.counting import CountedObjective, StoppingRule
from harness.outside.peers import NO_CAP
from harness.outside.registry import outside_solvers
from testset.model import Vector

RULE = StoppingRule(gtol=1e-4, norm="2", max_iterations=10_000, max_evaluations=100_000)
VECTORS = 20


def bare_lbfgsb(kernel: Any, x0: Vector, iterations: int) -> Any:
    def fun(x: Vector) -> tuple[float, Vector]:
        g = np.empty(x.size)
        return kernel(x, g), g

    options = {"gtol": 0.0, "ftol": 0.0, "maxiter": iterations, "maxfun": NO_CAP}
    return scipy.optimize.minimize(fun, x0, jac=True, method="L-BFGS-B", options=options)


def bare_cg_descent(kernel: Any, x0: Vector, iterations: int) -> Any:
    import pycgdescent

    point = np.empty(x0.size)  # it passes a read-only x, which the kernels do not take

    def both(g: Vector, x: Vector) -> Any:
        point[:] = x
        return kernel(point, g)

    value = partial(both, np.empty(x0.size))
    return pycgdescent.minimize(
        value, x0.copy(), jac=both, funjac=both, tol=0.0, options={"maxit": iterations}
    )


PEERS = {"scipy-lbfgsb": bare_lbfgsb, "cg-descent": bare_cg_descent}


def peer_call(name: str, p: testset.Instance) -> tuple[Callable[[], Any], int] | None:
    """The call to time and its iterations, or None if the peer does not solve the instance."""
    fun = CountedObjective(p, RULE)
    if not RULE.is_met(*p(fun.run(outside_solvers()[name].function, p.x0))):
        return None
    call = partial(PEERS[name], p.kernel, p.x0, fun.iterations or 0)
    if not RULE.is_met(*p(call().x)):
        sys.exit(f"the timed call of {name} on {p.name} stops short of the tolerance")
    return call, fun.iterations or 0


def on_the_set(method: str, size: int) -> None:
    peers = [name for name in PEERS if outside_solvers()[name].installed]
    names = testset.members("modarres")
    speedups: dict[str, dict[str, float]] = {peer: {} for peer in peers}
    solved = dict.fromkeys([method, *peers], 0)
    for name in names:
        p = testset.get(name, testset.lookup(name).sizes.nearest(size))
        calls = {peer: found[0] for peer in peers if (found := peer_call(peer, p))}
        mine = partial(solvers.minimize, p, p.x0, method, **RULE._asdict())
        if mine().success:
            calls[method] = mine
            times = dict(
                zip(calls, side_by_side(*calls.values(), rounds=5 if size < 5000 else 1), strict=True)
            )
            for peer in calls.keys() - {method}:
                speedups[peer][name] = times[peer] / times[method]
        for solver in calls:
            solved[solver] += 1
    for peer, ratios in speedups.items():
        losses = sorted((ratio, name) for name, ratio in ratios.items() if ratio < 1)
        print(
            f"n = {size}: {method} is {statistics.geometric_mean(ratios.values()):.2f}x as fast as {peer} on the "
            f"{len(ratios)} that both solve ({solved[method]} and {solved[peer]} of {len(names)}); slower on "
            f"{len(losses)}{''.join(f', {name} {ratio:.2f}x' for ratio, name in losses[:4])}",
            flush=True,
        )


def peak_megabytes(method: str, n: int) -> float:
    p = testset.get("ext-rosenbrock", n)
    solvers.minimize(p, p.x0, method)
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


def add_vectors(vectors: Vector, passes: int) -> None:
    """Shows what the caches alone do to the cost a variable, on about as many vectors as a solve uses."""
    for k in list(range(len(vectors))) * passes:
        np.add(vectors[k], vectors[k - 7], out=vectors[k - 13])


def at_a_million(method: str) -> None:
    # Linux lets a child inherit its parent's peak, so this is measured before the parent has grown.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        peak = fresh.submit(peak_megabytes, method, 1_000_000).result()
    print(f"ext-rosenbrock, n = 1,000,000: the process of {method} peaks at {peak:.0f} MB")
    for n in (100_000, 300_000, 1_000_000, 3_000_000):
        p = testset.get("ext-rosenbrock", n)
        mine, peer = partial(solvers.minimize, p, p.x0, method), peer_call("scipy-lbfgsb", p)
        assert peer is not None
        result = mine()
        sums = partial(add_vectors, np.zeros((VECTORS, n)), result.nit)
        seconds, theirs, adding = side_by_side(mine, peer[0], sums, rounds=3)
        print(
            f"ext-rosenbrock, n = {n:,}: {result.status} in {result.nit} iterations and {seconds:.3f} s, "
            f"{seconds / result.nit / n * 1e9:.1f} ns an iteration and variable; L-BFGS-B {peer[1]} iterations "
            f"and {theirs:.2f} s; {theirs / seconds:.1f}x faster; "
            f"a sum of two vectors {adding / VECTORS / result.nit / n * 1e9:.2f} ns a variable",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--method", default="mssr1")
    parser.add_argument("--dims", type=int, nargs="+", default=[100, 1000, 10_000])
    parser.add_argument("--only", choices=("set", "million"))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)
    with threadpool_limits(1):
        if arguments.only != "set":
            at_a_million(arguments.method)
        for dimension in arguments.dims if arguments.only != "million" else ():
            on_the_set(arguments.method, dimension)
