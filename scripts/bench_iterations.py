"""Time a dense iteration against BLAS, against the memory bus and against SciPy's BFGS, on one thread.

    python scripts/bench_iterations.py

Our times are whole `solvers.minimize` calls divided by their iterations, so they include the objective, the line
search, the set-up and the call from Python.
"""

import statistics
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.optimize
from numba import njit
from scipy.linalg.blas import dsymv, dsyr2
from threadpoolctl import threadpool_limits
from timing import side_by_side

import solvers
import testset
from solvers.native.simd import WIDTH, fma, load, splat, store, times, total
from solvers.native.structs import Vector, pointer_to

# Cheap objectives that keep every method busy for hundreds of iterations.
PROBLEMS = ("gen-rosenbrock", "power", "fletchcr")
ITERATIONS = 300
SCIPY_ITERATIONS = {10: ITERATIONS, 1000: 10}  # at n = 1000 each takes a tenth of a second


@njit
def read_and_write(triangle: Vector, passes: int) -> None:
    for k in range(passes):
        factor, numbers = splat(1.0 + 1e-9 * k), pointer_to(triangle)
        for at in range(0, triangle.size, WIDTH):
            store(numbers, at, times(factor, load(numbers, at)))


@njit
def multiply_add(count: int, a: float) -> float:
    """`count` multiply-adds of eight numbers, in registers, in enough separate chains to keep the processor full."""
    x = splat(a)
    s0, s1, s2, s3 = splat(0.0), splat(1.0), splat(2.0), splat(3.0)
    s4, s5, s6, s7 = splat(4.0), splat(5.0), splat(6.0), splat(7.0)
    for _ in range(count // 8):
        s0, s1, s2, s3 = fma(x, x, s0), fma(x, x, s1), fma(x, x, s2), fma(x, x, s3)
        s4, s5, s6, s7 = fma(x, x, s4), fma(x, x, s5), fma(x, x, s6), fma(x, x, s7)
    return total(s0) + total(s1) + total(s2) + total(s3) + total(s4) + total(s5) + total(s6) + total(s7)


def aligned_triangle(n: int) -> Vector:
    length = n * (n + 1) // 2 // WIDTH * WIDTH
    block = np.ones(length + WIDTH)
    skip = -block.ctypes.data % 64 // 8
    return block[skip : skip + length]


def ours(name: str, n: int, method: str) -> tuple[Callable[[], object], int]:
    p = testset.get(name, n)
    call = partial(solvers.minimize, p, p.x0, method, storage="dense", max_iterations=ITERATIONS)
    return call, call().nit


def report(what: str, pairs: list[tuple[float, float]], peer: str, as_speedup: bool) -> None:
    mine, theirs = (statistics.geometric_mean(column) * 1e6 for column in zip(*pairs, strict=True))
    verdict = f"{theirs / mine:.1f}x faster" if as_speedup else f"{mine / theirs:.2f}x the time"
    print(f"{what:22}{mine:10.1f} us   {peer:20}{theirs:10.1f} us   {verdict}")


def against_blas(n: int) -> None:
    A = np.asfortranarray(np.eye(n))
    u, v = np.random.default_rng(0).normal(size=(2, n))

    def blas(passes: int) -> None:
        for _ in range(passes):
            dsyr2(1e-9, u, v, a=A, overwrite_a=True)
            dsymv(1.0, A, u)

    pairs = []
    for name in PROBLEMS:
        call, iterations = ours(name, n, "bfgs")
        mine, theirs = side_by_side(call, partial(blas, iterations))
        pairs.append((mine / iterations, theirs / iterations))
    report(f"bfgs, n = {n}", pairs, "dsymv + dsyr2", as_speedup=True)


def against_memory(n: int, method: str) -> None:
    triangle, pairs = aligned_triangle(n), []
    for name in PROBLEMS:
        call, iterations = ours(name, n, method)
        mine, theirs = side_by_side(call, partial(read_and_write, triangle, iterations))
        pairs.append((mine / iterations, theirs / iterations))
    report(f"{method}, n = {n}", pairs, "read and write once", as_speedup=False)


def arithmetic_alone(n: int) -> None:
    """A bound on any kernel: a rank-two update and a product take four multiply-adds an entry."""
    triangle = aligned_triangle(n)
    times = side_by_side(
        partial(multiply_add, ITERATIONS * 4 * triangle.size // WIDTH, 0.5),
        partial(read_and_write, triangle, ITERATIONS),
    )
    pair = times[0] / ITERATIONS, times[1] / ITERATIONS
    report(f"arithmetic, n = {n}", [pair], "read and write once", as_speedup=False)


def against_scipy(n: int) -> None:
    pairs = []
    for name in PROBLEMS:
        p = testset.get(name, n)

        def fun(x: Vector, kernel: Callable[..., float] | None = p.kernel) -> tuple[float, Vector]:
            assert kernel is not None
            g = np.empty(n)
            return kernel(x, g), g

        options = {"gtol": 1e-4, "norm": 2, "maxiter": SCIPY_ITERATIONS[n]}
        peer = partial(scipy.optimize.minimize, fun, p.x0, jac=True, method="BFGS", options=options)
        call, iterations = ours(name, n, "bfgs")
        mine, theirs = side_by_side(call, peer, rounds=3 if n > 100 else 15)
        pairs.append((mine / iterations, theirs / peer().nit))
    report(f"bfgs, n = {n}", pairs, "SciPy's BFGS", as_speedup=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        print(f"Time per iteration, geometric mean over {', '.join(PROBLEMS)}")
        against_blas(1000)
        for size in (1000, 2000):
            for rule in ("bfgs", "mssr1", "msbfgs"):
                against_memory(size, rule)
            arithmetic_alone(size)
        for size in SCIPY_ITERATIONS:
            against_scipy(size)
