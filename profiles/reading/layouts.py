"""The one place that decides a table's layout, and brings each layout to a row per run."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from profiles.errors import ProfileError, listing
from profiles.reading import groups, labels
from profiles.reading.columns import Columns
from profiles.reading.costs import metric_name, names_columns
from profiles.reading.derived import drop_totals, is_derived, is_summary
from profiles.reading.options import Options, flag
from profiles.reading.outcomes import holds_outcomes
from profiles.reading.sheet import Sheet
from profiles.reading.stacking import stack
from profiles.reading.vocabulary import METHODS, has_role, is_residual, key, metric_of, outcome_of

_STACKED = ("wide", "grouped", "transposed")  # the layouts with several runs in a row


@dataclass
class Table:
    """A row per run. `labels` holds the solver, problem, n, start and family of each, as far as they are known."""

    columns: Columns
    layout: str
    labels: dict[str, np.ndarray]
    keys: dict[str, list[str]]  # the columns that the labels come from
    numbered_rows: int | None  # how many, where problems have no names and are known by their place


def _is_prose(sheet: Sheet, column: int) -> bool:
    """Whether a column holds words, and not one figure or failure mark: remarks, as opposed to a solver."""
    cells = (
        [text for cell in pd.unique(sheet.cells[:, column]) if cell and (text := cell.strip())]
        if not sheet.is_numeric(column)
        else []
    )
    return bool(cells) and not any(sheet.marks.is_value(cell) or cell[0].isdigit() for cell in cells)


class MissingHeaderError(ProfileError):
    def __init__(self, path: Path, example: list[str]) -> None:
        super().__init__(f"{path} has no header; name its columns, as in {flag('header', ','.join(example))}")
        self.path, self.example = path, example


def _check_header(sheet: Sheet, sources: int) -> None:
    """Without names for the columns, only one file can be read: a matrix of costs, maybe after the problems."""
    every = range(len(sheet.names))
    words = [j for j in every if not sheet.is_numeric(j)]
    if sources > 1 or any(j > 0 for j in words):
        guess = dict.fromkeys([j for j in every if holds_outcomes(sheet, j)][:1], "status")
        guess |= dict(zip([j for j in words if j not in guess], ("problem", "solver"), strict=False))
        guess |= dict.fromkeys([j for j in every if j not in guess and j not in words][-1:], "cost")
        raise MissingHeaderError(sheet.path, [guess.get(j, f"other{j + 1}") for j in every])


def _pairs(columns: Columns, options: Options) -> groups.Pairs:
    """The solver and the cost of each column, if the header names both."""
    sheet, forced = columns.sheet, options.layout in ("grouped", "transposed")
    wanted = key(options.metric or "")

    def is_cost(name: str) -> int:
        return 100 if wanted and key(name) == wanted else groups.is_measure(name)

    if sheet.pairs:
        return groups.by_solver({j: pair for j, pair in sheet.pairs.items() if j in columns.free}, is_cost)
    # `NOI (HS)` would be the iterations in the unit HS, were it alone.
    plain = [j for j in columns.free if metric_of(sheet.names[j]) and not re.search(r"[(\[]", sheet.names[j])]
    if not forced and (plain or (options.metric in sheet.names)):
        return {}
    names = {j: sheet.names[j] for j in columns.free if j not in plain}
    pairs = groups.name_pairs(names, is_cost)
    if len({key(cost) for _, cost in pairs.values()}) == 1 and not forced:
        if columns.named("status"):
            return {}
        rest = [
            j for j in names if j > min(pairs) and j not in pairs and sheet.is_numeric(j) and sheet.sample(j)
        ]
        if rest := [j for j in rest if not is_summary(names[j])]:
            raise ProfileError(
                f"{sheet.path}: {names[min(pairs)]!r} seems to name a solver and a cost, but {names[rest[0]]!r} "
                f"does not; give --layout wide if each column is a solver, or else --layout grouped"
            )
    if pairs or not (pairs := groups.product_pairs(names)) or forced:
        return pairs
    # `A_foo, A_bar, B_foo, B_bar` may be four solvers, unless the foos are counts and the bars are not.
    whole = {(cost, not any("." in cell for cell in sheet.sample(j))) for j, (_, cost) in pairs.items()}
    if len(whole) == len(dict(whole)) and len({counts for _, counts in whole}) > 1:
        raise ProfileError(
            f"{sheet.path}: {listing(names[j] for j in pairs)} may be solvers, or join solvers to costs; "
            "give --layout wide if each column is a solver, or else --layout grouped"
        )
    sheet.remarks.append("each column is a solver (give --layout grouped if the names join solvers to costs)")
    return {}


def _layout(columns: Columns, options: Options) -> tuple[str, groups.Pairs]:
    sheet = columns.sheet
    by_solver = columns.is_stated("solver") or columns.named("solver")
    if options.layout in ("grouped", "transposed") or not (options.layout or by_solver):
        if pairs := _pairs(columns, options):
            return options.layout or "grouped", pairs
        if options.layout == "grouped":
            raise ProfileError(
                f"{sheet.path}: no names join solvers to costs; write them as A_iter and B_iter, or in two rows"
            )
    if options.layout:
        return options.layout, {}
    if by_solver:
        return "tidy", {}
    if columns.is_stated("status") or columns.named("status") or names_columns(sheet, options.metric):
        return "per-solver", {}
    for j in columns.open:
        if metric_of(sheet.names[j]):
            return "per-solver", {}
        if not sheet.is_numeric(j) or len(sheet) < 200:
            outcomes = {outcome_of(cell) for cell in sheet.sample(j) if len(cell) > 1}
            if sheet.headed and outcomes >= {True, False} and holds_outcomes(sheet, j):
                return "per-solver", {}
    return "wide", {}


def _wide_pairs(columns: Columns, role: str, options: Options) -> groups.Pairs:
    """Each column of costs is a solver's, or in a transposed table a problem's."""
    sheet = columns.sheet
    columns.stated("cost")
    used = [j for j in columns.free if j in columns.costs or not (sheet.headed and _is_prose(sheet, j))]
    for j in [j for j in used if j not in columns.costs and role == "solver"]:
        name, others = sheet.names[j], [k for k in used if k != j and k in columns.free]
        if (len(name) > 1 and (has_role(name, "f") or is_residual(name))) or (
            name == "m" and j and has_role(sheet.names[j - 1], "n")
        ):
            columns.leave_out(j, "describes the problems")
        elif is_derived(sheet, j, [k for k in others if not is_summary(sheet.names[k])]):
            columns.leave_out(j, "is computed from the others")
    if not (used := [j for j in used if j in columns.free]):
        raise ProfileError(f"{sheet.path} has no column of costs; check that it is the right file")
    if sheet.headed and (nameless := [j for j in used if not sheet.names[j] and j not in columns.costs]):
        raise ProfileError(
            f"{sheet.path}: {sheet.label(nameless[0])} has costs but no name; give it its solver's, or leave it "
            f"out with {sheet.ignore_flag(nameless[0])}"
        )
    if doubtful := [
        repr(sheet.names[j]) for j in used if is_summary(sheet.names[j]) and j not in columns.costs
    ]:
        sheet.remarks.append(f"counted as {role}s, so --ignore them if they are none: {listing(doubtful)}")
    metric = metric_name(options.metric) if options.metric else "cost"
    return {j: (sheet.names[j] or f"{role} {k}", metric) for k, j in enumerate(used, 1)}


def _lacks_problems(columns: Columns) -> str:
    """The layout of a table that names its solvers but not its problems."""
    sheet = columns.sheet
    words = [j for j in columns.open if not sheet.is_numeric(j) and not holds_outcomes(sheet, j)]
    if words := [j for j in words if not has_role(sheet.names[j], "status")]:
        raise ProfileError(
            f"{sheet.path}: no column is known to name the problem; give {sheet.role_flag('problem', words[0])} "
            "if that one does, or --layout per-problem if the file is one problem's"
        )
    return "per-problem"


def _check_rows_are_problems(sheet: Sheet, column: int, layout: str, options: Options) -> None:
    """A first column of unknown meaning names the problems, unless its names are those of methods."""
    names = sheet.sample(column)
    other, rivals = ("transposed", sheet.names) if layout in _STACKED else ("per-problem", [sheet.path.stem])
    if options.layout or any(map(METHODS.search, rivals)):
        return
    if 2 * sum(bool(METHODS.search(name)) for name in names) > len(names):
        raise ProfileError(
            f"{sheet.path}: {listing(dict.fromkeys(names), 3)} may be solvers or problems; give --layout {other} "
            f"if they are solvers, or {sheet.role_flag('problem', column)} if they are problems"
        )
    if other == "per-problem":
        sheet.remarks.append("give --layout per-problem if the rows are solvers")


def _tells_problems(sheet: Sheet, index: int, keys: labels.Keys) -> bool:
    """Whether a tidy table's index stands for the problems. It may just count the runs."""
    one_solver = len(sheet) > 1 and len(set(sheet.sample(keys["solver"][0]))) == 1
    return one_solver or not sheet.is_numeric(index) or pd.Index(sheet.cells[:, index]).has_duplicates


def _take_keys(columns: Columns, layout: str, options: Options) -> tuple[str, labels.Keys]:
    """The columns that label the rows, and the layout, which they may correct."""
    sheet, keys = columns.sheet, labels.Keys()
    by_solver = layout in ("tidy", "per-problem", "transposed")
    for role in ("solver",) * by_solver + ("problem", "n", "start", "family"):
        keys[role] = columns.take(role)
    if layout in ("per-problem", "transposed") and not keys["solver"]:
        keys["solver"], keys["problem"] = (
            keys["problem"] or columns.claim("solver", labels.leading_words(columns)),
            [],
        )
    if layout in ("tidy", "per-problem") and not keys["solver"]:
        raise ProfileError(
            f"{sheet.path}: no column is known to name the solver; name it, as in "
            + sheet.role_flag("solver", next((j for j in columns.free if not sheet.is_numeric(j)), 0))
        )
    if not by_solver and not keys["problem"]:
        keys["problem"] = columns.claim("problem", labels.leading_words(columns))
        for j in keys["problem"]:
            _check_rows_are_problems(sheet, j, layout, options)
    names = keys["problem"] or keys.get("solver", [])
    numbers = labels.take_row_numbers(columns, names, by_content=layout in _STACKED)
    if (
        numbers
        and not keys["problem"]
        and (not by_solver or (layout == "tidy" and _tells_problems(sheet, numbers[0], keys)))
    ):
        keys["problem"] = names = columns.claim("problem", numbers)
    elif numbers:
        columns.leave_out(numbers[0], "numbers the rows")
    if layout == "tidy" and not keys["problem"]:
        layout = _lacks_problems(columns)
    if names:
        drop_totals(sheet, names[0], columns.named("status") if layout not in _STACKED else [])
    if layout in _STACKED and keys["problem"] and not keys["n"] and not keys["start"]:
        keys["n"] = labels.take_unnamed_size(columns, keys["problem"][-1])
    labels.fill_names_given_once(sheet, keys)
    return layout, {role: found for role, found in keys.items() if found}


def arrange(sheet: Sheet, source: str, options: Options, sources: int) -> Table:
    """`source` is the file's name among all `sources` that are read together."""
    sheet = groups.with_slashes_split(sheet)
    columns = Columns(sheet, options)
    if not sheet.headed and (sources > 1 or not (options.column or options.ignore)):
        _check_header(sheet, sources)
    layout, pairs = _layout(columns, options)
    sheet.pairs |= pairs
    layout, keys = _take_keys(columns, layout, options)
    found = {role: labels.texts(sheet, role, own) for role, own in keys.items() if role != "n"}
    if "n" in keys:
        found["n"] = labels.sizes(sheet, keys["n"][0])
    down, across = ("solver", "problem") if layout == "transposed" else ("problem", "solver")
    numbered = None
    if layout == "per-problem":
        found.setdefault("problem", np.full(len(sheet), source, dtype=object))
    elif down not in found:
        found[down] = labels.row_names(sheet, down, options)
        numbered = len(sheet) if options.row_names is None and down == "problem" else None
    if layout == "per-solver":
        found["solver"] = np.full(len(sheet), sheet.path.stem, dtype=object)
    if layout in _STACKED:
        left_out = {name for name in options.ignore for pair in pairs.values() if key(name) == key(pair[0])}
        columns.ignored |= left_out
        pairs = {
            j: pair
            for j, pair in pairs.items()
            if key(pair[0]) not in map(key, left_out) and j in columns.free
        }
        columns, names = stack(columns, pairs or _wide_pairs(columns, across, options), across, options)
        found = {role: np.tile(values, len(names)) for role, values in found.items()}
        found[across] = np.array(names, dtype=object).repeat(len(sheet))
        if pairs:
            sheet.remarks.append(f"{across}s: {listing(names)}")
    return Table(
        columns, layout, found, {role: list(map(sheet.label, own)) for role, own in keys.items()}, numbered
    )
