"""A study's runs beside its paper's, and the blocks of output made from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

import testset
from harness.studies.catalogue import FOLDER, Study


@dataclass(frozen=True, eq=False)
class Block:
    """A titled table with its explanation. It is saved as table-NAME, and `drawn` as profiles."""

    name: str
    title: str
    text: Sequence[str]
    table: pd.DataFrame | None = None
    footnotes: Sequence[str] = ()
    drawn: pd.DataFrame | None = None


def read_published(file: str) -> pd.DataFrame:
    """A paper's table as runs: `size` is the size printed, and `n` the one that the problem admits."""
    table = pd.read_csv(FOLDER / "published" / file, comment="#").rename(columns={"n": "size"})
    table["n"] = [
        testset.lookup(problem).sizes.nearest(int(size))
        for problem, size in zip(table["problem"], table["size"], strict=True)
    ]
    failed = table.isna().any(axis=1)
    return table.assign(status=np.where(failed, "failed", "converged"))


def instances_of(runs: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(runs[["problem", "n"]])


def solved_by_all(runs: pd.DataFrame, solvers: Sequence[str]) -> pd.MultiIndex:
    solved = runs[runs["solver"].isin(solvers) & (runs["status"] == "converged")]
    counts = solved.groupby(["problem", "n"], sort=False).size()
    return counts.index[counts == len(solvers)]


@dataclass(frozen=True, eq=False)
class Evidence:
    """`runs` has every solver and variant. `departure` says how the sizes differ from the protocol's."""

    study: Study
    runs: pd.DataFrame = field(repr=False)
    departure: str = ""

    def of(self, solvers: Sequence[str]) -> pd.DataFrame:
        """The runs of these solvers, which appear in this order."""
        return pd.concat([self.runs[self.runs["solver"] == label] for label in solvers], ignore_index=True)

    @cached_property
    def labels(self) -> list[str]:
        return list(self.runs["solver"].unique())

    @cached_property
    def flags(self) -> dict[str, str]:
        pairs = self.runs[["problem", "flags"]].drop_duplicates().to_numpy()
        return {problem: flags for problem, flags in pairs if flags}

    @cached_property
    def published_costs(self) -> pd.DataFrame | None:
        costs = self.study.about.costs
        return read_published(costs.file) if costs else None

    def variants(self, solvers: Sequence[str]) -> dict[str, list[str]]:
        """For each setting that any of `solvers` was run with, the labels to use in their places."""
        settings = [
            label[len(solver) + 2 : -1]
            for label in self.labels
            for solver in solvers
            if label.startswith(f"{solver} (")
        ]
        return {
            setting: [label if (label := f"{s} ({setting})") in self.labels else s for s in solvers]
            for setting in settings
        }
