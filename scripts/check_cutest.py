"""Compare every `cutest:` kernel with S2MPJ's own evaluation, at the start and at other points.

    python scripts/check_cutest.py                  all problems at their default sizes
    python scripts/check_cutest.py --n 150          the scalable ones near that size, where loops are vectorised
    python scripts/check_cutest.py CRAGGLVY --n 5000

Exits with 1 if an error exceeds 1e-9.
"""

import argparse
import sys
import time
from typing import Any

import numpy as np

import testset
from testset import s2mpj
from testset.cutest import PREFIX, catalogue
from testset.model import Vector

TOLERANCE = 1e-9
LONG_TABLE = 2000
SHIFTS = (0.0, 0.01, 0.3)


def relative_error(ours: Vector | float, theirs: Vector | float) -> float:
    """In the largest entry. Entries that are not finite must be so on both sides."""
    ours, theirs = np.ravel(ours), np.ravel(theirs)
    finite = np.isfinite(theirs)
    if (np.isfinite(ours) != finite).any():
        return np.inf
    difference = np.abs(ours[finite] - theirs[finite]).max(initial=0.0)
    return difference and difference / np.abs(theirs[finite]).max()


def grow_long_tables_as_lists() -> None:
    """S2MPJ copies a table whenever it adds a row, which takes minutes on each of the diamond problems."""
    library: Any = s2mpj.library()
    own = library.arrset

    def arrset(table: Any, index: int, value: Any) -> Any:
        if not LONG_TABLE <= len(table) <= index:
            return own(table, index, value)
        table = table if isinstance(table, list) else list(table)
        table += [*[None] * (index - len(table)), value]
        return table

    library.arrset = arrset


def largest_error(instance: testset.Instance) -> float:
    native = instance.name.removeprefix(PREFIX)
    reference = s2mpj.build.__wrapped__(native, *catalogue.arguments(native, instance.n))
    start, random = reference.x0.ravel(), np.random.default_rng(0)
    errors = [relative_error(instance.x0, start)]
    for shift in SHIFTS:
        x = start + shift * random.uniform(-1, 1, instance.n) * np.where(start, abs(start), 1.0)
        with np.errstate(all="ignore"):
            (f, g), (their_f, their_g) = instance(x), reference.fgx(x.copy())
        errors += [relative_error(f, their_f), relative_error(g, their_g)]
    return max(errors)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--n", type=int)
    arguments = parser.parse_args()
    everything = dict.fromkeys([*testset.members("cutest"), *testset.members("cutest-large")])
    problems = list(map(testset.lookup, [PREFIX + name for name in arguments.names] or everything))
    if arguments.n and not arguments.names:
        problems = [problem for problem in problems if not problem.sizes.fixed]
    grow_long_tables_as_lists()
    errors = {}
    for problem in problems:
        began = time.process_time()
        instance = problem.instance(arguments.n and problem.sizes.nearest(arguments.n))
        assert instance.native is not None
        seconds = time.process_time() - began
        error = errors[problem.name] = largest_error(instance)
        mark = "" if error <= TOLERANCE else "  WRONG"
        print(
            f"{problem.name:20} n = {instance.n:<6} ready in {seconds:4.1f} s  error {error:.0e}{mark}",
            flush=True,
        )
    matched = sum(error <= TOLERANCE for error in errors.values())
    worst = max(errors, key=errors.__getitem__)
    print(f"{matched} of {len(errors)} match S2MPJ; the largest error is {errors[worst]:.1e}, on {worst}")
    return int(matched < len(errors))


if __name__ == "__main__":
    sys.exit(main())
