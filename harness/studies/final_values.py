"""For a paper that prints where its runs ended and not what they cost."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from harness.studies.catalogue import FinalValues
from harness.studies.evidence import Block, Evidence, instances_of, read_published
from harness.studies.verdicts import INCONCLUSIVE, SUPPORTED, judge_value
from profiles.tables import MISSING

Key = tuple[str, str, int]  # solver, problem, n


def _text(value: float) -> str:
    if np.isnan(value):
        return MISSING
    return (
        f"{value:.3e}" if 0 < abs(value) < 1e-3 else f"{value + 0.0:.10g}"
    )  # adding 0 clears the sign of -0


@dataclass(frozen=True)
class _Endings:
    """Measured and published runs by key. Values are in the paper's sign."""

    paper: FinalValues
    measured: pd.DataFrame
    published: pd.DataFrame

    def sign(self, problem: str) -> int:
        return -1 if problem in self.paper.maximised else 1

    def value(self, key: Key) -> float:
        return self.sign(key[1]) * self.measured["f"].get(key, np.nan)

    def published_value(self, key: Key) -> float:
        return self.published["f"].get(key, np.nan)

    def optimum(self, problem: str, n: int) -> float:
        return (
            self.paper.optimum[problem] if (self.paper.solver, problem, n) in self.published.index else np.nan
        )

    def verdict(self, label: str, problem: str, n: int) -> str:
        target, sign = self.published_value((self.paper.solver, problem, n)), self.sign(problem)
        if np.isnan(target):
            return INCONCLUSIVE
        return judge_value(sign * self.value((label, problem, n)), sign * target, self.paper.tolerance)

    def mark(self, key: Key) -> str:
        return "" if self.measured["status"][key] == "converged" else " F"

    def name(self, problem: str) -> str:
        return f"{problem} (maximised)" if problem in self.paper.maximised else problem


def _claims(endings: _Endings) -> Block:
    solver, rows = endings.paper.solver, []
    for key in (key for key in endings.published.index if key[0] == solver):
        _, problem, n = key
        rows.append(
            {
                "Claim": f"{solver} reaches the paper's value on {endings.name(problem)}",
                "Optimum": _text(endings.optimum(problem, n)),
                "Published": _text(endings.published_value(key)),
                "Measured": _text(endings.value(key)),
                "Verdict": endings.verdict(*key),
            }
        )
    sizes = ", ".join(map(str, endings.published.index.unique("n")))
    text = (
        f"Final values at n = {sizes}. A claim is supported if our run ends at a value at least as good as the "
        f"paper's, to within {endings.paper.tolerance:g}, and inconclusive if that size was not run."
    )
    return Block("claims", "Claims", [text, *endings.paper.text], pd.DataFrame(rows))


def _runs(endings: _Endings, instances: pd.MultiIndex, solvers: list[str]) -> Block:
    rows = []
    for problem, n in instances:
        for solver in solvers:
            run = endings.measured.loc[key := (solver, problem, n)]
            rows.append(
                {
                    "Problem": problem,
                    "n": n,
                    "Solver": solver,
                    "Published": _text(endings.published_value(key)),
                    "Measured": _text(endings.value(key)) + endings.mark(key),
                    "Iter.": run["iterations"],
                    "Eval.": run["evaluations"],
                    "Restarts": run["restarts"],
                }
            )
    text = f"F: the run ended without meeting the gradient test. {MISSING}: not in the paper."
    return Block("final-values", "Final values and costs", [text], pd.DataFrame(rows))


def _points(endings: _Endings) -> Block:
    rows: dict[tuple[str, int], dict[tuple[str, str], str]] = {}
    for key, printed in endings.published["x"].items():
        solver, problem, n = key
        for source, point in (("published", printed), ("measured", endings.measured["x"].get(key))):
            cells = [f"{round(float(x), 6) + 0.0:.6f}" for x in point.split()] if point else [MISSING] * n
            for i, cell in enumerate(cells, start=1):
                rows.setdefault((problem, i), {})[solver, source] = cell
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Problem", "i"])
    text = f"The components of the final point at the paper's size. {MISSING}: that size was not run."
    return Block("final-points", "Final points", [text, *endings.paper.on_points], table)


def _sensitivity(endings: _Endings, instances: pd.MultiIndex, variants: dict[str, list[str]]) -> Block:
    solver, rows = endings.paper.solver, []
    judged = [(p, n) for p, n in instances if (solver, p, n) in endings.published.index]
    for setting, (label,) in {"default": [solver], **variants}.items():
        for n in instances.unique("n"):
            row = {"Setting": setting, "n": n}
            keys = [(label, problem, n) for problem, size in instances if size == n]
            row |= {key[1]: _text(endings.value(key)) + endings.mark(key) for key in keys}
            verdicts = [endings.verdict(*key) for key in keys if key[1:] in judged]
            rows.append(
                row | {"Supported": f"{verdicts.count(SUPPORTED)}/{len(verdicts)}" if verdicts else MISSING}
            )
    text = (
        f"The final values of {solver} with one choice changed at a time, and how many of the claims they "
        "support. F: the run ended without meeting the gradient test."
    )
    return Block("sensitivity", "Sensitivity", [text], pd.DataFrame(rows))


def blocks(evidence: Evidence, paper: FinalValues) -> list[Block]:
    keys, instances = ["solver", "problem", "n"], instances_of(evidence.runs).unique()
    endings = _Endings(paper, evidence.runs.set_index(keys), read_published(paper.file).set_index(keys))
    return [
        _claims(endings),
        _runs(endings, instances, evidence.study.about.profiled),
        _points(endings),
        _sensitivity(endings, instances, evidence.variants([paper.solver])),
    ]
