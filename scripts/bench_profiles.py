"""Time the way from a CSV file to a figure, and the report that ends a sweep.

The peer is `pandas.read_csv` followed by the `perfprof` package, which needs a clean wide table.
Each route runs in a process of its own, imports included.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import profiles

SOLVERS = 10
LIBRARY = """
import sys, profiles
results = profiles.read_results(sys.argv[1])
profiles.performance_profile(profiles.cost_table(results.runs, results.metrics[0])).save(sys.argv[2] + ".pdf")
"""
COMMAND = """
import sys, harness.cli
sys.exit(harness.cli.main(["profile", sys.argv[1], "--out", sys.argv[2]]))
"""
PEER = """
import sys, matplotlib, pandas, perfprof
matplotlib.use("agg")
costs = pandas.read_csv(sys.argv[1], index_col=0)
perfprof.perfprof(costs.to_numpy(), ["-"] * costs.shape[1])
matplotlib.pyplot.savefig(sys.argv[2] + ".pdf")
"""
ROUTES = (
    ("pandas + perfprof", PEER, "wide"),
    ("library, PDF", LIBRARY, "wide"),
    ("library, PDF", LIBRARY, "tidy"),
    ("command, all files", COMMAND, "wide"),
    ("command, all files", COMMAND, "tidy"),
)


def random_costs(problems: int, solvers: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    costs = rng.lognormal(size=(problems, solvers))
    costs[rng.random(costs.shape) < 0.1] = np.nan
    names = pd.Index([f"problem-{k}" for k in range(problems)], name="problem")
    return pd.DataFrame(costs, names, [f"solver-{k}" for k in range(solvers)])


def as_runs(costs: pd.DataFrame) -> pd.DataFrame:
    runs = costs.reset_index().melt("problem", var_name="solver", value_name="cpu_time")
    return runs.assign(status=np.where(runs["cpu_time"].isna(), "max-iterations", "converged"))


def measure(code: str, source: Path, out: Path) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-c", code, source, out], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"the run on {source.name} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def bench_files(problems: int, folder: Path) -> None:
    for size in (problems // 10, problems):
        costs = random_costs(size, SOLVERS)
        profiles.write_csv(costs.reset_index(), folder / f"wide-{size}.csv")
        profiles.write_csv(as_runs(costs), folder / f"tidy-{size}.csv")
    print(f"CSV to figure, {SOLVERS} solvers, {problems // 10:,} and {problems:,} problems")
    print(
        f"{'route':20}{'table':>6}{'small s':>9}{'large s':>9}{'CPU s':>7}{'growth':>8}{'MB':>6}{'to peer':>9}"
    )
    peer = 0.0
    for name, code, layout in ROUTES:
        (small, _, _), (large, cpu, megabytes) = (
            measure(code, folder / f"{layout}-{size}.csv", folder / "out")
            for size in (problems // 10, problems)
        )
        peer = peer or large
        figures = (
            f"{small:9.2f}{large:9.2f}{cpu:7.2f}{large / small:7.1f}x{megabytes:6.0f}{large / peer:8.1f}x"
        )
        print(f"{name:20}{layout:>6}{figures}", flush=True)


def bench_reports(folder: Path) -> None:
    print("\nwrite_report; the first call includes importing Matplotlib")
    for problems, solvers in ((730, 2), (730, 2), (10_000, 10)):
        runs = as_runs(random_costs(problems, solvers))
        counts = np.ceil(30 * runs["cpu_time"])
        runs = runs.assign(iterations=counts, evaluations=counts + 1, f=runs["cpu_time"] ** 9, n=10)
        start = time.perf_counter()
        profiles.write_report(runs, folder, title="Benchmark")
        seconds, megabytes = time.perf_counter() - start, (folder / "report.html").stat().st_size / 1e6
        print(f"{len(runs):9,} runs{seconds:7.2f} s{megabytes:7.1f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=100_000)
    problems = parser.parse_args().problems
    with tempfile.TemporaryDirectory() as folder:
        bench_files(problems, Path(folder))
        bench_reports(Path(folder))


if __name__ == "__main__":
    main()
