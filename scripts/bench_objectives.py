"""Time each compiled objective on one thread, against vectorised NumPy or against another checkout.

    python scripts/bench_objectives.py [--n 1000] [PROBLEM ...]
    python scripts/bench_objectives.py --against DIR [--n 1000] [PROBLEM ...]

Against NumPy, both are called from Python, so a kernel's time includes Numba's dispatch, which a solver does
not pay. The exit status is 1 if any kernel is the slower.

Against the checkout in DIR, both kernels are called from compiled code, as a solver calls them. The exit
status is 1 if ours take over 10% longer in the geometric mean.
"""

import argparse
import importlib
import statistics
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from threadpoolctl import threadpool_limits
from timing import side_by_side

import testset
from testset.compilation import SIGNATURE
from testset.model import Vector

ALLOWED_SLOWDOWN = 1.1
# Each timed call of a compiled loop covers this many variables, which hides the cost of entering it.
VARIABLES_PER_CALL = 500_000


def numpy_formulas() -> dict[str, Callable]:
    """They live with the tests, which are not installed."""
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    return importlib.import_module("tests.testset.formulas").FORMULAS


def other_kernels(checkout: Path, names: list[str]) -> dict[str, Any]:
    """The kernels of those problems that another checkout has. Its package has our package's name."""

    def unload() -> dict[str, Any]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.split(".")[0] == "testset"}

    ours = unload()
    sys.path.insert(0, str(checkout))
    try:
        other = importlib.import_module("testset")
        return {name: other.get(name).kernel for name in names if name in other.problems()}
    finally:
        sys.path.remove(str(checkout))
        unload()
        sys.modules.update(ours)


@numba.njit(numba.void(numba.types.FunctionType(SIGNATURE), *SIGNATURE.args, numba.int64))
def call_repeatedly(kernel: Any, x: Vector, g: Vector, count: int) -> None:
    for _ in range(count):
        kernel(x, g)


def against_numpy(p: testset.Instance, x: Vector, formula: Callable) -> list[float]:
    assert p.native is not None
    kernel, data = p.native
    ours = partial(kernel, x, np.empty(p.n), *([] if data is None else [data]))
    return side_by_side(ours, partial(formula, x), rounds=15)


def against_kernel(p: testset.Instance, x: Vector, other: Any) -> list[float]:
    g, count = np.empty(p.n), -(-VARIABLES_PER_CALL // p.n)
    calls = [partial(call_repeatedly, kernel, x, g, count) for kernel in (p.kernel, other)]
    return [seconds / count for seconds in side_by_side(*calls, rounds=9, window=1e-4)]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help="default: all that scale")
    parser.add_argument("--n", type=int, default=1000, help="rounded down to an admissible size")
    parser.add_argument("--against", type=Path, metavar="DIR", help="another checkout of qnbench")
    arguments = parser.parse_args()
    rivals = numpy_formulas()
    if unknown := set(arguments.problems) - rivals.keys():
        parser.error(f"not a built-in problem: {', '.join(sorted(unknown))}")
    names = arguments.problems or [name for name, p in testset.problems().items() if not p.sizes.fixed]
    if arguments.against:
        if not (arguments.against / "testset").is_dir():
            parser.error(f"{arguments.against} is not a checkout of qnbench")
        rivals = other_kernels(arguments.against.resolve(), names)
    race, rival = (against_kernel, "other") if arguments.against else (against_numpy, "NumPy")

    print(f"{'problem':32}{'n':>8}{'kernel us':>11}{rival + ' us':>11}{'speed-up':>10}")
    speedups = {}
    for name in filter(rivals.__contains__, names):
        p = testset.get(name, testset.lookup(name).sizes.nearest(arguments.n))
        # Off the start, whose zeros and repeated entries would flatter sin and cos.
        ours, theirs = race(p, p.x0 + 0.1 * np.sin(np.arange(1, p.n + 1)), rivals[name])
        speedups[name] = theirs / ours
        print(f"{name:32}{p.n:8}{ours * 1e6:11.3f}{theirs * 1e6:11.3f}{theirs / ours:10.2f}")

    least, mean = min(speedups, key=speedups.__getitem__), statistics.geometric_mean(speedups.values())
    slower = sum(speedup < 1 for speedup in speedups.values())
    print(
        f"\nspeed-up: geometric mean {mean:.2f}, median {statistics.median(speedups.values()):.2f}, "
        f"least {speedups[least]:.2f} ({least}); {slower} of {len(speedups)} kernels are slower"
    )
    return int(mean < 1 / ALLOWED_SLOWDOWN if arguments.against else slower > 0)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
