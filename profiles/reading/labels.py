"""The columns that say which run a row is: its solver, problem, size and start."""

from pathlib import Path

import numpy as np
import pandas as pd

from profiles.errors import ProfileError, counted, listing
from profiles.reading.column import Column, mapped
from profiles.reading.derived import drop_totals, whole_numbers
from profiles.reading.options import LAYOUTS
from profiles.reading.outcomes import holds_outcomes, outcomes_in
from profiles.reading.sheet import Sheet
from profiles.reading.text import read_names
from profiles.reading.vocabulary import (
    METHODS,
    ROW_NUMBERS,
    has_role,
    hints_at,
    is_column_name,
    key,
    words_of,
)

_DITTO = ("", '"', "''", "\N{DITTO MARK}", "\N{RIGHT DOUBLE QUOTATION MARK}")
_SURE = 5  # No solver's costs count 1, 2, 3 this far by chance.


def _is_unknown(column: Column) -> bool:
    return not column.pair and (not is_column_name(column.name) or has_role(column.name, "problem"))


def _is_named_as_counter(column: Column) -> bool:
    name = column.name
    return column.sheet.headed and ("#" in name or not ROW_NUMBERS.isdisjoint([key(name), *words_of(name)]))


def _leading_words(sheet: Sheet) -> list[Column]:
    """A first column of words, which may follow one that could number the rows."""
    for column in sheet.free[:2]:
        if not _is_unknown(column):
            break
        numbers = whole_numbers(column)
        if not column.is_numeric and not len(numbers):
            return [] if outcomes_in(column) in ({True}, {True, False}) else [column]
        if not (len(numbers) and (np.diff(numbers) >= 0).all()) and not _is_named_as_counter(column):
            break
    return []


def _counts_rows(column: Column, names: Column | None, costs: list[Column]) -> bool | None:
    """Whether a column numbers the rows, and is none of the `costs`. None if it may be either."""
    numbers, others = whole_numbers(column), [other for other in costs if other is not column]
    if not len(numbers) or not others:
        return False
    first, rises, long = (
        column is column.sheet.columns[0],
        (np.diff(numbers) >= 0).all(),
        len(numbers) >= _SURE,
    )
    named, headed = _is_named_as_counter(column), column.sheet.headed
    exactly = (np.diff(numbers) == 1).all() and (numbers[0] <= 1 or (first and len(numbers) > 2))
    # A number may be repeated for each size, be missing, or be out of order in a sorted table.
    roughly = rises and numbers[0] <= 1 and len(set(numbers)) > 2 and numbers[-1] <= 3 * len(numbers)
    roughly |= long and sorted(numbers) == list(range(1, len(numbers) + 1))
    if names and column.place < names.place < others[0].place:  # The names stand between it and the costs.
        if exactly or roughly or named:
            return True
        return None if rises and others[1:] else False
    exactly &= len(numbers) > 1
    if (named and (exactly or roughly)) or (exactly and long and headed):
        return True
    if exactly:
        return _short_count(column, numbers, others)
    return None if first and long and roughly and not names else False


def _short_count(column: Column, numbers: np.ndarray, others: list[Column]) -> bool | None:
    """The same for 1, 2 or 1, 2, 3. That is chance under a method's name, or among costs that are as small."""
    sheet = column.sheet
    first, usual = (
        column is sheet.columns[0],
        any(np.isin(numbers, whole_numbers(other)).any() for other in others),
    )
    if METHODS.search(column.name) or (usual and len(numbers) == 2) or not (sheet.headed or first):
        return False
    if sheet.headed and not others[1:]:  # Without it there would be nothing to compare.
        sheet.remarks.append(f"{column.label} is a solver (give {column.ignore_flag} if it numbers the rows)")
        return False
    return True if sheet.headed and first and len(numbers) > 2 else None


def _counter(sheet: Sheet, names: Column | None) -> Column | None:
    """The column that numbers the rows. Its content tells, where an unknown column would pass for a solver."""
    costs = [column for column in sheet.possible_costs if column.is_numeric]
    for column in filter(_is_unknown, sheet.free):
        if sheet.headed and column is sheet.columns[0] and key(column.name) in ROW_NUMBERS:
            return column
        verdict = _counts_rows(column, names, costs) if LAYOUTS[sheet.layout].columns else False
        if verdict is None:
            raise sheet.refusal(
                f"{column.label!r} may number the rows or hold costs; give "
                f"{column.ignore_flag if names else column.role_flag('problem')} if it numbers them, or "
                f"{column.role_flag('cost')} if it holds costs"
                + ("" if sheet.headed else ", or name all columns with --header")
            )
        if verdict:
            return column
    return None


def _unnamed_size(sheet: Sheet, problem: Column) -> list[Column]:
    """The column after the problems, if it holds sizes under an unusual name and so would pass for a solver."""
    unknown = list(filter(_is_unknown, sheet.free))
    size = next((column for column in sheet.columns if column.place > problem.place), None)
    if size is None or size not in unknown or not len(sizes := whole_numbers(size)):
        return []
    # Of several columns whose names hint at a size, each is a solver.
    if [column for column in unknown if hints_at(column.name, "n")] == [size] and not METHODS.search(
        size.name
    ):
        return [size]
    others = [column for column in sheet.possible_costs if column is not size and column.is_numeric]
    if not others or len(sizes) < 4:
        return []
    # The same few numbers tell the rows of each problem apart.
    names = pd.Series([cell.strip() or None for cell in problem.cells[: len(sizes)]]).ffill()
    few = 2 * max(len(set(sizes)), names.nunique() - 1) <= len(sizes)
    if few and names.duplicated().any() and len(set(zip(names, sizes, strict=True))) == len(sizes):
        return [size]
    # Round numbers that repeat, and that are no limit which other solvers reach too.
    rounded = sizes.min() > 0 and not (sizes % 50).any() and len(set(sizes)) < len(sizes)
    if rounded and others[1:] and not any(sizes.max() in whole_numbers(other) for other in others):
        raise sheet.refusal(
            f"{size.label!r} may hold sizes or costs; give {size.role_flag('n')} or {size.role_flag('cost')}"
        )
    return []


def _fill_names_given_once(sheet: Sheet) -> None:
    """An empty name repeats the one above, if the size or a later column says which run the row is."""
    roles = {
        column: role for role in ("start", "n", "problem", "solver") for column in sheet.roles.get(role, ())
    }
    if len(order := [column for column in sheet.columns if column in roles]) < 2:
        return
    empty = np.column_stack(
        [mapped(column.complete(), lambda cell: cell.strip() in _DITTO, bool) for column in order]
    )
    for k, column in enumerate(order):
        role, above = roles[column], np.maximum.accumulate(np.where(empty[:, k], 0, np.arange(len(sheet))))
        telling = [i for i, other in enumerate(order) if i > k or (role, roles[other]) == ("problem", "n")]
        rows = empty[:, k] & ~empty[:, telling].all(axis=1) & ~empty[above, k]
        if role in ("n", "start") and rows.any():
            # A size or a start may be unknown. It is repeated with the names before it, or if the problems recur.
            recur = any(pd.Index(names.cells).has_duplicates for names in sheet.roles.get("problem", ()))
            rows &= empty[:, :k].all(axis=1) if k else recur
        if rows.any() and (role != "solver" or (~empty[:, k]).sum() > 1):
            column.select(np.where(rows, above, np.arange(len(sheet))))
            sheet.remarks.append(f"{role} taken from the row above in {counted(rows.sum(), 'row')}")


def _name_rows(sheet: Sheet, role: str) -> None:
    """Rows without names get those of --row-names, or their numbers."""
    if (file := sheet.options.row_names) is None:
        gaps = sheet.lines[-1] - sheet.lines[0] >= len(sheet)
        sheet.remarks.append(f"{role}s numbered by row{', not counting empty rows' if gaps else ''}")
        names = [f"solver {k}" if role == "solver" else str(k) for k in range(1, len(sheet) + 1)]
        sheet.numbered_rows = len(sheet) if role == "problem" else None
    elif len(names := read_names(Path(file), sheet.options.encoding)) == len(sheet):
        sheet.remarks.append(f"{role}s named by {file}")
    else:
        raise ProfileError(
            f"{file} has {counted(len(names), 'name')} but {sheet.path} has {counted(len(sheet), 'row')}; "
            "give one name for each row"
        )
    sheet.add(role, np.array(names, dtype=object))


def _check_rows_are_problems(sheet: Sheet, column: Column) -> None:
    """A first column of unknown meaning names the problems, unless its names are those of methods."""
    across = LAYOUTS[sheet.layout].columns
    if sheet.options.layout or any(map(METHODS.search, sheet.names if across else [sheet.path.stem])):
        return
    if 2 * sum(bool(METHODS.search(name)) for name in column.sample) > len(column.sample):
        raise sheet.refusal(
            f"{listing(dict.fromkeys(column.sample), 3)} may be solvers or problems; give --layout "
            f"{'transposed' if across else 'per-problem'} if they are solvers, or {column.role_flag('problem')} "
            "if they are problems"
        )
    if not across:
        sheet.remarks.append("give --layout per-problem if the rows are solvers")


def _take_names(sheet: Sheet) -> Column | None:
    """Give the roles that go by name, and return the column that names the rows."""
    rows = LAYOUTS[sheet.layout].rows
    for role in dict.fromkeys([*rows, "problem", "n", "start", "family"]):
        sheet.take(role)
    if rows == ("solver",) and "solver" not in sheet.roles:  # A column `name` then names the solvers.
        sheet.assign("solver", sheet.roles.pop("problem", None) or _leading_words(sheet))
    if rows == ("problem",) and "problem" not in sheet.roles:
        for column in sheet.assign("problem", _leading_words(sheet)):
            _check_rows_are_problems(sheet, column)
    if sheet.layout in ("tidy", "per-problem") and "solver" not in sheet.roles:
        example = next((column for column in sheet.free if not column.is_numeric), sheet.columns[0])
        raise sheet.refusal(
            f"no column is known to name the solver; name it, as in {example.role_flag('solver')}"
        )
    return next(iter(sheet.roles.get("problem") or sheet.roles.get("solver", ())), None)


def _tells_problems(sheet: Sheet, counter: Column) -> bool:
    """Whether a counter stands for the problems. In a tidy table it may just count the runs."""
    if sheet.layout != "tidy":
        return "problem" in LAYOUTS[sheet.layout].rows
    one_solver = len(sheet) > 1 and len(set(sheet.roles["solver"][0].sample)) == 1
    return one_solver or not counter.is_numeric or pd.Index(counter.cells).has_duplicates


def label_rows(sheet: Sheet) -> None:
    """Find or make the columns that label the rows. A tidy table that has no problems is one problem's."""
    names, layout = _take_names(sheet), LAYOUTS[sheet.layout]
    if counter := _counter(sheet, names):
        if "problem" not in sheet.roles and _tells_problems(sheet, counter):
            (names,) = sheet.assign("problem", [counter])
        else:
            sheet.leave_out(counter, "numbers the rows")
    if sheet.layout == "tidy" and "problem" not in sheet.roles:
        sheet.layout = "per-problem"
        for column in sheet.free:
            if not (column.is_numeric or holds_outcomes(column) or has_role(column.name, "status")):
                raise sheet.refusal(
                    f"no column is known to name the problem; give {column.role_flag('problem')} if that one does, "
                    "or --layout per-problem if the file is one problem's"
                )
    if names:
        drop_totals(sheet, names, [] if layout.columns else sheet.named("status"))
    if layout.columns and "problem" in sheet.roles and not sheet.roles.keys() & {"n", "start"}:
        sheet.assign("n", _unnamed_size(sheet, sheet.roles["problem"][-1]))
    _fill_names_given_once(sheet)
    if layout.rows[0] not in sheet.roles:
        _name_rows(sheet, layout.rows[0])
