"""Which columns are the costs."""

import numpy as np

from profiles.errors import ProfileError, listing
from profiles.metrics import is_sum, terms
from profiles.reading.columns import Columns
from profiles.reading.options import Options, flag
from profiles.reading.sheet import Sheet
from profiles.reading.vocabulary import ROLE_NAMES, is_residual, key, metric_of, part_of, unit_of

_RESERVED = (*ROLE_NAMES, "message", "flags", "python_callbacks", "size")


def metric_name(name: str) -> str:
    """Usual costs get one name in all files, and keep any unit but seconds, so that units never mix."""
    usual, unit = metric_of(name), unit_of(name)
    if usual is None and name.casefold() in _RESERVED:
        raise ProfileError(f"{name!r} is not a cost; give --metric a column such as time or iterations")
    return name if usual is None else f"{usual} ({unit})" if unit else usual


def names_columns(sheet: Sheet, metric: str | None) -> bool:
    """Whether --metric chooses among the columns. In a wide table it only gives the cost a name."""
    return metric is not None and (sheet.find(metric) is not None or (is_sum(metric) and "(" not in metric))


def _term(sheet: Sheet, name: str) -> int:
    # Beside a count of gradients, `nf` counts the evaluations of f alone.
    if (
        part_of(name) == "f_evaluations"
        and sheet.find(name) is None
        and sheet.find("g_evaluations") is not None
    ):
        return sheet.require("evaluations")
    return sheet.require(name)


def _is_usual(sheet: Sheet, column: int) -> bool:
    """Papers head their times `CPU`; beside `cpu_time`, as in a sweep, it is the host's model."""
    if key(sheet.names[column]) == "cpu":
        return "cputime" not in map(key, sheet.names) and sheet.is_numeric(column)
    return metric_of(sheet.names[column]) is not None


def usual_costs(columns: Columns) -> list[int]:
    return [j for j in columns.free if _is_usual(columns.sheet, j)]


def _unknown_costs(columns: Columns) -> list[int]:
    """With no usual cost: the parts of the evaluations, or what a header repeats for each solver."""
    sheet = columns.sheet
    parts = [j for j in columns.free if part_of(sheet.names[j])]
    repeated = [j for j in columns.free if j in sheet.origins and not is_residual(sheet.names[j])]
    return parts or [j for j in repeated if sheet.is_numeric(j) or len(repeated) == 1]


def take_costs(columns: Columns, layout: str, options: Options) -> dict[str, dict[int, float]]:
    """Each metric's columns, with their weights."""
    sheet, metric = columns.sheet, options.metric
    if metric is not None and sheet.find(metric) is None and is_sum(metric):
        weights: dict[int, float] = {}
        for name, weight in terms(metric).items():
            j = _term(sheet, name)
            weights[j] = weights.get(j, 0) + weight
        found = {metric: weights}
    elif metric is not None:
        j = _term(sheet, metric)
        found = {metric_name(sheet.names[j] if metric_of(metric) else metric): {j: 1.0}}
    else:
        found, stated = {}, [] if sheet.origins else columns.stated("cost")
        for j in dict.fromkeys([*stated, *usual_costs(columns)]) or _unknown_costs(columns):
            if (name := metric_name(sheet.names[j] or "cost")) in found:
                both = [*found[name], j]
                raise ProfileError(
                    f"{sheet.path}: {' and '.join(repr(sheet.names[k]) for k in both)} could each be the {name}; "
                    f"choose with {' or '.join(flag('metric', sheet.label(k)) for k in both)}"
                )
            found[name] = {j: 1.0}
    if not found:
        numeric = [sheet.label(j) for j in columns.free if sheet.is_numeric(j)]
        if not numeric:
            raise ProfileError(f"{sheet.path} has no column of costs; check that it is the right file")
        raise ProfileError(
            f"{sheet.path}: no column is known as a cost; choose from {listing(numeric)}, as in "
            + flag("metric", numeric[0])
            + (" or give --layout transposed if each is a problem" if layout == "per-problem" else "")
        )
    for name, own in found.items():
        columns.claim(name, list(own))
    return found


def weighted(values: dict[int, np.ndarray], weights: dict[int, float]) -> np.ndarray:
    """A sum of costs. A negative cost marks a failure, so it must not be made up for by another."""
    if list(weights.values()) == [1]:
        return values[next(iter(weights))]
    return np.sum(
        [np.where(values[j] < 0, np.inf, weight * values[j]) for j, weight in weights.items()], axis=0
    )
