"""Time the `cutest:` kernels against the hand-written ones with the same formula, and against S2MPJ.

    python scripts/bench_cutest.py            n = 5000; S2MPJ's own set-up takes some ten minutes
    python scripts/bench_cutest.py --quick    S2MPJ on three problems only

Exits with 1 if the translated kernels take more than 10 times as long, in the geometric mean.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits
from timing import side_by_side

import testset
from testset import s2mpj
from testset.cutest import PREFIX, catalogue
from testset.model import Vector

LARGEST_RATIO = 10
QUICK = ("ARWHEAD", "COSINE", "CRAGGLVY")
_SAME_NAME = """ARWHEAD BDQRTIC COSINE CRAGGLVY CURLY20 DIXMAANC DIXMAAND DIXMAANF DIXMAANG DIXMAANH DIXMAANJ
    DIXMAANK DIXMAANL EDENSCH EG2 ENGVAL1 INDEF LIARWHD NONDIA TRIDIA VARDIM"""
HAND_WRITTEN = {name: name.lower() for name in _SAME_NAME.split()} | {
    "DIXMAANA1": "dixmaana",
    "DIXMAANE1": "dixmaane",
    "DIXMAANI1": "dixmaani",
    "FLETCHCR": "gen-rosenbrock",
    "POWELLSG": "ext-powell",
    "QUARTC": "sum-quartics",
    "SINQUAD2": "sinquad",
    "WOODS": "ext-wood",
}


def evaluation(instance: testset.Instance, x: Vector) -> Callable[[], float]:
    assert instance.native is not None
    kernel, data = instance.native
    return partial(kernel, x, np.empty(instance.n), *([] if data is None else [data]))


def s2mpj_seconds(native: str, x: Vector) -> float:
    reference = s2mpj.build.__wrapped__(native, *catalogue.arguments(native, len(x)))
    began = time.perf_counter()
    reference.fgx(x.copy())
    return time.perf_counter() - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--n", type=int, default=5000, help="rounded down to an admissible size")
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()

    print(f"{'problem':12}{'n':>7}{'cutest us':>11}{'by hand us':>12}{'ratio':>8}{'S2MPJ / cutest':>16}")
    ratios, speedups = {}, []
    for native, name in sorted(HAND_WRITTEN.items()):
        problem = testset.lookup(PREFIX + native)
        translated = problem.instance(problem.sizes.nearest(arguments.n))
        # Off the start, whose zeros and repeated entries would flatter sin and cos.
        x = translated.x0 + 0.1 * np.sin(np.arange(1, translated.n + 1))
        calls = evaluation(translated, x), evaluation(testset.get(name, translated.n), x)
        if not np.isclose(calls[0](), calls[1](), rtol=1e-9):
            sys.exit(f"{native} and {name} do not have the same formula")
        ours, by_hand = side_by_side(*calls)
        ratios[native] = ours / by_hand
        row = f"{native:12}{translated.n:7}{ours * 1e6:11.1f}{by_hand * 1e6:12.1f}{ratios[native]:8.1f}"
        if native in QUICK or not arguments.quick:
            speedups.append(s2mpj_seconds(native, x) / ours)
            row += f"{speedups[-1]:16,.0f}"
        print(row, flush=True)

    mean, worst = geometric_mean(ratios.values()), max(ratios, key=ratios.__getitem__)
    print(
        f"\ncutest / by hand: geometric mean {mean:.1f} on {len(ratios)}, at most {ratios[worst]:.1f} ({worst})"
    )
    print(f"S2MPJ / cutest: geometric mean {geometric_mean(speedups):,.0f} on {len(speedups)}")
    return int(mean > LARGEST_RATIO)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
