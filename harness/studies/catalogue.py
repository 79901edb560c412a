"""The studies, and what the [study] table of their experiment files may say."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from harness.errors import unknown
from harness.experiments.schema import Experiment, read_experiment

NAMES = ("mssr1", "mssr1-ablation", "variational", "rank-one", "spectral", "rank-three")
FOLDER = Path(__file__).parent

Metric = Literal["iterations", "evaluations", "cpu_time"]
Pair = Annotated[list[str], Field(min_length=2, max_length=2)]  # a solver and its baseline, by label


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Figure(_Table):
    """A published number to set beside the field `statistic` of a `profiles.Comparison`."""

    name: str
    statistic: Literal["mean_ratio", "ratio_of_totals", "better"]
    value: float


class Claim(_Table):
    """That the ratio solver / baseline is below 1 (`cheaper`), or falls as n grows (`growth`)."""

    pair: Pair
    metric: Metric
    kind: Literal["cheaper", "growth"] = "cheaper"
    geometric_mean: float | None = None  # as published; by default that of the paper's table of costs
    figures: list[Figure] = []
    ours: bool = False  # our own hypothesis, which the paper does not make


class Costs(_Table):
    """A paper's table of costs: a CSV file in published/, and the totals printed under it by metric."""

    file: str
    totals: dict[str, dict[str, int]]
    text: list[str] = []


class FinalValues(_Table):
    """A paper's final values and points, in its own sign. It claims that `solver` reaches its values."""

    file: str
    solver: str
    tolerance: float
    optimum: dict[str, float]  # at the published size
    maximised: list[str] = []
    text: list[str] = []
    on_points: list[str] = []


class Profile(_Table):
    """Further profiles, with the places that the paper gives to their solvers."""

    title: str
    text: list[str]
    solvers: list[str]
    published_places: list[str]


class Description(_Table):
    """The [study] table.

    A solver labelled `NAME (SETTING)` is a variant of the one labelled `NAME`. Each pair of `sensitivity` is
    compared again under every setting that either of its solvers has, and under each of `other_stopping`.
    """

    summary: str
    paper: str
    text: list[str]
    choices: list[str]
    profiled: list[str]  # the solvers of the three main profiles; the first is the report's baseline
    metrics: list[Metric] = ["iterations", "evaluations"]
    claims: list[Claim] = []
    headline: Pair | None = None  # compared in every way: by each mean, by size and on subsets
    sensitivity: list[Pair] = []
    other_stopping: list[dict[str, Any]] = []
    costs: Costs | None = None
    final_values: FinalValues | None = None
    profiles: list[Profile] = []


@dataclass(frozen=True)
class Study:
    name: str
    path: Path
    experiment: Experiment
    about: Description


def load_study(name: str) -> Study:
    if name not in NAMES:
        raise unknown("study", name, [*NAMES, "all"])
    path = FOLDER / "experiments" / f"{name}.toml"
    experiment = read_experiment(path)
    return Study(name, path, experiment, Description.model_validate(experiment.study))
