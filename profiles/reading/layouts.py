"""Tidy, wide and per-solver tables to tidy runs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from profiles.errors import ProfileError, listing
from profiles.reading import vocabulary
from profiles.reading.columns import Columns, layout_of, metric_name, take_costs, take_instances
from profiles.reading.conditions import filtered, split_condition
from profiles.reading.numbers import is_number, is_value
from profiles.reading.options import Options
from profiles.reading.outcomes import apply_solved_if, statuses_from_column, statuses_from_costs
from profiles.reading.part import Part
from profiles.reading.sheet import Sheet, mapped
from profiles.reading.totals import is_summary
from profiles.reading.vocabulary import metric_of

# What a sweep records beside the costs, and reports make use of.
_TEXT_EXTRAS = ("message", "flags", "cpu")
_NUMBER_EXTRAS = ("size", "grad_norm", "restarts", "skipped")


def _is_prose(sheet: Sheet, column: int) -> bool:
    """Whether a column holds words, and not one figure or failure mark: remarks, as opposed to a solver."""
    cells = (cell.strip() for cell in sheet.cells[:, column] if cell and cell.strip())
    costless = not any(is_value(cell) or cell[0].isdigit() for cell in cells)
    return costless and any(cell and cell.strip() for cell in sheet.cells[:, column])


def _wide_runs(
    columns: Columns, instances: dict[str, np.ndarray], options: Options
) -> tuple[pd.DataFrame, list[str]]:
    sheet = columns.sheet
    prose = [j for j in columns.free if sheet.headed and _is_prose(sheet, j)]
    if not (used := [j for j in columns.free if j not in prose]):
        raise ProfileError(f"{sheet.path} has no column of costs; check that it is the right file")
    if sheet.headed and (nameless := [j for j in used if not sheet.names[j]]):
        raise ProfileError(
            f"{sheet.path}: column {nameless[0] + 1} has costs but no name; give it its solver's"
        )
    if options.success or options.solved_if:
        raise ProfileError(
            f"{sheet.path} is a wide table, which has no status; drop --success and --solved-if"
        )
    mend = ", or leave the column out with --ignore, or say what it is with --column"
    costs = np.concatenate([sheet.values(j, mend) for j in used])
    solvers = [sheet.names[j] or f"solver {k}" for k, j in enumerate(used, 1)]
    if doubtful := [repr(name) for name in solvers if is_summary(name)]:
        sheet.remarks.append(f"counted as solvers, so --ignore them if they are none: {listing(doubtful)}")
    metric = metric_name(options.metric) if options.metric else "cost"
    runs = {
        "solver": np.repeat(np.array(solvers, dtype=object), len(sheet)),
        **{name: np.tile(values, len(used)) for name, values in instances.items()},
        "status": statuses_from_costs(costs[:, None]),
        metric: costs,
    }
    columns.free = prose
    return _frame(runs), [metric]


def _extras(columns: Columns) -> dict[str, np.ndarray]:
    sheet, extras = columns.sheet, {}
    for j in list(columns.free):
        name = sheet.names[j].casefold().replace(" ", "_")
        if name in _NUMBER_EXTRAS and sheet.is_numeric(j):
            extras[name] = sheet.values(j, f", or give --ignore {sheet.names[j]}")
        elif name in _TEXT_EXTRAS and not any(map(is_number, sheet.sample(j) if name == "cpu" else ())):
            sheet.cells[:, j] = [cell or "" for cell in sheet.cells[:, j]]
            extras[name] = sheet.text(j)
        elif name == "python_callbacks":
            extras[name] = mapped(sheet.text(j), lambda cell: cell.casefold() in vocabulary.YES, bool)
        else:
            continue
        columns.free.remove(j)
    return extras


def _long_runs(
    columns: Columns, instances: dict[str, np.ndarray], solvers: np.ndarray | str, options: Options
) -> tuple[pd.DataFrame, list[str]]:
    sheet, status, final = columns.sheet, columns.take("status"), columns.take("f")
    costs = {metric: sheet.values(j) for metric, j in take_costs(columns, options).items()}
    if status:
        statuses = statuses_from_column(sheet, status[0], options.success)
    elif options.success:
        raise ProfileError(f"{sheet.path} has no status for --success to apply to; give --column status=NAME")
    else:
        # Every usual cost has a say, so that a run's fate does not depend on --metric.
        others = [sheet.values(j) for j in columns.free if metric_of(sheet.names[j]) and sheet.is_numeric(j)]
        statuses = statuses_from_costs(np.column_stack([*costs.values(), *others]))
        sheet.remarks.append("no status column, so only a missing, marked or negative cost is a failure")
    apply_solved_if(sheet, statuses, options)
    runs = {"solver": solvers, **instances, "status": statuses, **_extras(columns), **costs}
    for j in final:
        runs["f"] = sheet.values(j, f", or give --ignore {sheet.names[j]}")
    return _frame(runs), list(costs)


def _frame(columns: Mapping[str, object]) -> pd.DataFrame:
    # Text stays in object columns, which pandas would otherwise check and copy cell by cell.
    return pd.DataFrame(
        {name: pd.Series(v, dtype=v.dtype) if isinstance(v, np.ndarray) else v for name, v in columns.items()}
    )


def table_part(sheet: Sheet, options: Options) -> Part:
    columns = Columns(sheet, options)
    layout = layout_of(columns, options)
    labelled = columns.take("solver") if layout == "tidy" else []
    if layout == "tidy" and not labelled:
        raise ProfileError(f"{sheet.path}: no column is known to name the solver; give --column solver=NAME")
    instances, numbered = take_instances(columns, layout, options)
    keep = filtered(sheet, options)
    sheet.keep(keep)
    instances = {name: values[keep] for name, values in instances.items()}
    if layout == "wide":
        runs, metrics = _wide_runs(columns, instances, options)
    else:
        solvers = columns.labels(labelled, "solver") if labelled else sheet.path.stem
        runs, metrics = _long_runs(columns, instances, solvers, options)
    conditions = {sheet.require(split_condition(text)[0]) for text in (*options.where, *options.solved_if)}
    if unused := [sheet.names[j] or f"column {j + 1}" for j in columns.free if j not in conditions]:
        sheet.remarks.append(f"not used: {listing(unused)}")
    spare = {sheet.names[j]: sheet.cells[:, j] for j in columns.free if sheet.names[j]}
    lines = np.resize(sheet.lines, len(runs))
    return Part(
        sheet.path,
        runs,
        lines,
        metrics,
        layout,
        sheet.remarks,
        columns=sheet.names,
        headed=sheet.headed,
        numbered_rows=len(keep) if numbered else None,
        solver_column="+".join(sheet.names[j] for j in labelled),
        spare=spare,
    )
