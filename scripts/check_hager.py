"""Run `cg-descent` on the `cutest:` kernels, and compare with Hager's own runs of CG_DESCENT 6.8.

    python scripts/check_hager.py TABLE.csv [--out DIR] [--jobs N]

The table holds the figures of the file CUTEresults in the CG_DESCENT distribution, in the columns name, n,
iterations and f. Rows that S2MPJ lacks are passed over. Each miss is run again from starts moved by 1e-12,
which shows how much of it rounding can explain. A whole check takes about five minutes on one core.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import harness
import testset

NUDGED_STARTS = [f"standard+nudged-{seed}" for seed in range(1, 6)]
SHORT_RUN = 100  # iterations; in longer runs, rounding errors have grown enough to change the count
# The table has 8 digits. Where the minimum is 0, f at |g| = 1e-6 says nothing more than that it is small.
RELATIVE, ABSOLUTE = 1e-6, 1e-6


def our_name(name: str, n: int) -> str | None:
    try:
        problem = testset.lookup(f"cutest:{name}")
    except ValueError:
        return None
    return problem.name if problem.sizes.admits(n) else None


def run(rows: pd.DataFrame, starts: list[str], arguments: argparse.Namespace) -> pd.DataFrame:
    return harness.run(
        solvers="cg-descent",
        problems=list(rows["problem"]),
        dims_for={problem: int(n) for problem, n in zip(rows["problem"], rows["n"], strict=True)},
        starts=starts,
        gtol=1e-6,
        norm="inf",
        max_iterations=1_000_000,
        max_evaluations=5_000_000,
        out=arguments.out,
        jobs=arguments.jobs,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", type=Path)
    parser.add_argument("--out", type=Path, help="keep the runs here, to resume or to look at them")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    hager = pd.read_csv(arguments.table, usecols=["name", "n", "iterations", "f"])
    hager["problem"] = list(map(our_name, hager["name"], hager["n"]))
    hager = hager.dropna(subset="problem")
    both = hager.merge(run(hager, ["standard"], arguments), on=["problem", "n"], suffixes=("_hager", ""))
    gap = (both["iterations"] - both["iterations_hager"]).abs().fillna(np.inf)
    short, near = both["iterations_hager"] <= SHORT_RUN, gap <= 0.1 * both["iterations_hager"]
    converged = both["status"] == "converged"
    same_f = np.isclose(both["f"], both["f_hager"], rtol=RELATIVE, atol=ABSOLUTE)
    counts = pd.DataFrame(
        {
            "problems": True,
            "converged": converged,
            "same f": same_f,
            "short runs": short,
            "short, equal count": short & (gap == 0),
            "short, within 10%": short & near,
            "long runs": ~short,
            "long, within 10%": ~short & near,
        }
    )
    print(pd.DataFrame({"all": counts.sum(), "n >= 50": counts[both["n"] >= 50].sum()}), flush=True)

    misses = both[~(converged & same_f & near) | (short & (gap > 0))]
    if misses.empty:
        return
    nudged = run(misses, NUDGED_STARTS, arguments).groupby("problem")
    table = misses.set_index("problem")[["n", "status", "iterations_hager", "iterations", "f_hager", "f"]]
    for column in ("iterations", "f"):
        table[f"nudged {column} from"], table[f"{column} to"] = nudged[column].min(), nudged[column].max()
    print(f"\nMisses:\n{table.to_string(float_format='{:.8g}'.format)}")


if __name__ == "__main__":
    main()
