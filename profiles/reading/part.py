"""The runs of one source, from its table of a row per run."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from profiles.errors import ProfileError, listing
from profiles.reading import outcomes
from profiles.reading.columns import Columns
from profiles.reading.conditions import filtered, split_condition
from profiles.reading.costs import take_costs, usual_costs, weighted
from profiles.reading.layouts import Table
from profiles.reading.numbers import is_number
from profiles.reading.options import ROLES, Options
from profiles.reading.sheet import Sheet, mapped
from profiles.reading.vocabulary import PART_NAMES, YES, outcome_of
from profiles.runs import SUCCESS

# What a sweep records beside the costs, and reports make use of.
_TEXT_EXTRAS = ("message", "flags", "cpu")
_NUMBER_EXTRAS = ("size", "grad_norm", "restarts", "skipped", *PART_NAMES)


@dataclass
class Part:
    """Row k of `runs` was read from row k of `sheet`."""

    sheet: Sheet
    runs: pd.DataFrame
    metrics: list[str]
    layout: str
    ignored: set[str]  # the names in --ignore that this source has
    floor: float = 0.0
    numbered_rows: int | None = None
    # What may explain two rows of one run: the labels' columns, the unused ones, and tables that were joined.
    keys: dict[str, list[str]] = field(default_factory=dict)
    spare: list[int] = field(default_factory=list)
    tables: int = 1

    @property
    def path(self) -> Path:
        return self.sheet.path


def _take_status(table: Table, options: Options) -> list[int]:
    """The column that is named as the status, or else the one that holds outcomes."""
    columns, sheet = table.columns, table.columns.sheet
    if (named := columns.take("status")) or table.layout == "wide":
        return named
    costs = (*usual_costs(columns), sheet.find(options.metric) if options.metric else None)
    unknown = [j for j in columns.open if j not in costs and (j in sheet.origins or not sheet.origins)]
    found = [j for j in unknown if outcomes.holds_outcomes(sheet, j)]
    if found[1:] and len({tuple(mapped(sheet.text(j), outcome_of, bool)) for j in found}) > 1:
        raise columns.doubt("status", found)
    for j in [] if found or options.solved_if else [j for j in unknown if outcomes.holds_answers(sheet, j)]:
        # An answer that is the same for all runs of a solver, or on a problem, describes that instead.
        answers = pd.Series(sheet.cells[:, j])
        spreads = (
            answers.groupby(table.labels[role]).agg(["nunique", "size"]) for role in ("solver", "problem")
        )
        if not any(spread["nunique"].max() == 1 < spread["size"].max() for spread in spreads):
            raise ProfileError(
                f"{sheet.path}: {sheet.label(j)!r} may say which runs succeeded; give "
                f"{sheet.role_flag('status', j)} if it does, or else {sheet.ignore_flag(j)}"
            )
    return columns.claim("status", found[:1])


def _extras(columns: Columns) -> dict[str, np.ndarray]:
    sheet, extras = columns.sheet, {}
    for j in list(columns.free):
        name = sheet.names[j].casefold().replace(" ", "_")
        if name in _NUMBER_EXTRAS and sheet.is_numeric(j):
            extras[name] = sheet.values(j, ignorable=True)
        elif name in _TEXT_EXTRAS and not any(map(is_number, sheet.sample(j) if name == "cpu" else ())):
            sheet.cells[:, j] = [cell or "" for cell in sheet.cells[:, j]]
            extras[name] = sheet.text(j)
        elif name == "python_callbacks":
            extras[name] = mapped(sheet.text(j), lambda cell: cell.casefold() in YES, bool)
        else:
            continue
        columns.free.remove(j)
    return extras


def _measures(table: Table, options: Options) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each run's status and costs."""
    columns, sheet = table.columns, table.columns.sheet
    status, weights = _take_status(table, options), take_costs(columns, table.layout, options)
    chosen = [j for own in weights.values() for j in own]
    # Without a status every usual cost has a say, so that a run's fate does not depend on --metric.
    others = [] if status else [j for j in usual_costs(columns) if sheet.is_numeric(j)]
    read = {j: sheet.costs(j, ignorable=table.layout == "wide" or j in others) for j in (*chosen, *others)}
    values = {j: costs for j, (costs, _) in read.items()}
    if status:
        statuses = outcomes.statuses_from_column(sheet, status[0], options.success)
        statuses[(statuses == SUCCESS) & np.any([failed for _, failed in read.values()], axis=0)] = (
            outcomes.FAILED
        )
    elif options.success:
        raise ProfileError(
            f"{sheet.path} has no status for --success to apply to; drop it, or name the status with --column"
        )
    else:
        statuses = outcomes.statuses_from_costs(np.column_stack(list(values.values())))
        if table.layout != "wide":
            sheet.remarks.append("no status column, so only a missing, marked or negative cost is a failure")
    outcomes.apply_solved_if(sheet, statuses, options, chosen[0] if len(chosen) == 1 else None)
    for j in [] if status else chosen:
        outcomes.remark_on_cap(sheet, j, values[j][statuses == SUCCESS])
    return statuses, {metric: weighted(values, own) for metric, own in weights.items()}


def part_of_table(table: Table, options: Options) -> Part:
    columns, sheet = table.columns, table.columns.sheet
    keep = filtered(sheet, options)
    sheet.keep(keep)
    table.labels = {role: table.labels[role][keep] for role in ROLES if role in table.labels}
    final = columns.take("f") if table.layout != "wide" else []
    statuses, costs = _measures(table, options)
    data = {**table.labels, "status": statuses, **_extras(columns), **costs}
    if final:
        data["f"] = sheet.values(final[0], ignorable=True)
    # Text stays in object columns, which pandas would otherwise check and copy cell by cell.
    runs = pd.DataFrame({name: pd.Series(values, dtype=values.dtype) for name, values in data.items()})
    tested = {sheet.find(split_condition(text)[0]) for text in (*options.where, *options.solved_if)}
    if unused := [sheet.names[j] or sheet.label(j) for j in columns.free if j not in tested]:
        sheet.remarks.append(f"not used: {listing(unused)}")
    return Part(
        sheet,
        runs,
        list(costs),
        table.layout,
        columns.ignored,
        numbered_rows=table.numbered_rows,
        keys=table.keys,
        spare=columns.free,
    )
