"""Time each compiled objective against the same f and g in vectorised NumPy, on one thread.

    python scripts/bench_objectives.py [--n 1000] [PROBLEM ...]

Both are called from Python, so a kernel's time includes Numba's dispatch, which a solver does not pay.
The exit status is 1 if any kernel is the slower.
"""

import argparse
import importlib
import statistics
import sys
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import testset

ROUNDS = 15
CALLS = 50


def numpy_formulas() -> dict[str, Callable]:
    """They live with the tests, which are not installed."""
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    return importlib.import_module("tests.testset.formulas").FORMULAS


def microseconds(*calls: Callable[[], object]) -> list[float]:
    """The best time of each call. They take turns, so that a busy spell slows all alike."""
    rounds = [[timeit.timeit(call, number=CALLS) for call in calls] for _ in range(ROUNDS)]
    return [min(times) / CALLS * 1e6 for times in zip(*rounds, strict=True)]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help="default: all that scale")
    parser.add_argument("--n", type=int, default=1000, help="rounded down to an admissible size")
    arguments = parser.parse_args()
    formulas = numpy_formulas()
    if unknown := set(arguments.problems) - formulas.keys():
        parser.error(f"not a built-in problem: {', '.join(sorted(unknown))}")
    names = arguments.problems or [name for name, p in testset.problems().items() if not p.sizes.fixed]

    print(f"{'problem':32}{'n':>8}{'kernel us':>11}{'NumPy us':>11}{'speed-up':>10}")
    speedups = {}
    for name in names:
        p = testset.get(name, testset.lookup(name).sizes.nearest(arguments.n))
        assert p.kernel is not None
        # Off the start, whose zeros and repeated entries would flatter sin and cos.
        x = p.x0 + 0.1 * np.sin(np.arange(1, p.n + 1))
        ours, theirs = microseconds(partial(p.kernel, x, np.empty(p.n)), partial(formulas[name], x))
        speedups[name] = theirs / ours
        print(f"{name:32}{p.n:8}{ours:11.2f}{theirs:11.2f}{theirs / ours:10.2f}")

    least = min(speedups, key=speedups.__getitem__)
    slower = sum(speedup < 1 for speedup in speedups.values())
    print(
        f"\nspeed-up: geometric mean {statistics.geometric_mean(speedups.values()):.1f}, "
        f"least {speedups[least]:.2f} ({least}); {slower} of {len(speedups)} kernels slower than NumPy"
    )
    return int(slower > 0)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
