"""The columns that say which run a row is: its solver, problem, size and start."""

from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from profiles.errors import ProfileError, counted
from profiles.reading.columns import Columns
from profiles.reading.derived import is_named_as_row_numbers, row_numbers
from profiles.reading.options import Options
from profiles.reading.sheet import Sheet, mapped
from profiles.reading.text import read_names
from profiles.reading.vocabulary import (
    METHODS,
    ROW_NUMBERS,
    has_role,
    hints_at,
    is_column_name,
    key,
    outcome_of,
)

Keys = dict[str, list[int]]  # the columns of each role
_DITTO = ("", '"', "''", "\N{DITTO MARK}", "\N{RIGHT DOUBLE QUOTATION MARK}")
_SURE = 5  # No solver's costs count 1, 2, 3 this far by chance.


def _unknown(columns: Columns) -> list[int]:
    sheet = columns.sheet
    known = {
        j for j, name in enumerate(sheet.names) if is_column_name(name) and not has_role(name, "problem")
    }
    return [j for j in columns.open if j not in known and j not in sheet.pairs]


def _has_index_name(sheet: Sheet, column: int) -> bool:
    return sheet.headed and column == 0 and key(sheet.names[0]) in ROW_NUMBERS


def leading_words(columns: Columns) -> list[int]:
    """A first column of words, which may follow one that could number the rows."""
    sheet, unknown = columns.sheet, _unknown(columns)
    for j in takewhile(unknown.__contains__, columns.open[:2]):
        numbers = row_numbers(sheet, j)
        if not sheet.is_numeric(j) and not len(numbers):
            outcomes = [outcome_of(cell) for cell in sheet.sample(j) if len(cell) > 1]
            return [] if True in outcomes and None not in outcomes else [j]
        rises = len(numbers) and (np.diff(numbers) >= 0).all()
        if not (rises or (sheet.headed and is_named_as_row_numbers(sheet.names[j]))):
            break
    return []


def _numbers_the_rows(columns: Columns, column: int, names: list[int]) -> bool | None:
    """Whether a column numbers the rows, by its content, name and place. None if it may as well hold costs."""
    sheet, numbers = columns.sheet, row_numbers(columns.sheet, column)
    others = [j for j in columns.free if j != column and sheet.is_numeric(j)]
    if not len(numbers) or not others:
        return False
    first, steps, long = column == 0, np.diff(numbers), len(numbers) >= _SURE
    rises = (steps >= 0).all()
    counts = (steps == 1).all() and (numbers[0] <= 1 or (first and len(numbers) > 2))
    # A number may be repeated for each size, be missing, or be out of order in a sorted table.
    roughly = rises and numbers[0] <= 1 and len(set(numbers)) > 2 and numbers[-1] <= 3 * len(numbers)
    roughly |= long and sorted(numbers) == list(range(1, len(numbers) + 1))
    named = sheet.headed and is_named_as_row_numbers(sheet.names[column])
    apart = bool(names) and column < names[0] < others[0]  # The names stand between it and the costs.
    if apart:
        return True if counts or roughly or named else None if rises and len(others) > 1 else False
    if named and (roughly or (counts and len(numbers) > 1)):
        return True
    if counts and long and sheet.headed:
        return True
    if counts and len(numbers) > 2 and sheet.unit != "row":  # The rows of a matrix need no numbers.
        if not sheet.headed:
            return None if first else False
        return (True if first else None) if len(others) > 1 else False
    return None if first and long and roughly and not names else False


def take_row_numbers(columns: Columns, names: list[int], by_content: bool) -> list[int]:
    """The column that numbers the rows. Its content tells, where an unknown column would pass for a solver."""
    sheet = columns.sheet
    for j in _unknown(columns):
        verdict = _has_index_name(sheet, j) or (by_content and _numbers_the_rows(columns, j, names))
        if verdict is None:
            mend = sheet.ignore_flag(j) if names else sheet.role_flag("problem", j)
            raise ProfileError(
                f"{sheet.path}: {sheet.label(j)!r} may number the rows or hold costs; give {mend} if it numbers "
                f"them, or {sheet.role_flag('cost', j)} if it holds costs"
                + ("" if sheet.headed else ", or name all columns with --header")
            )
        if verdict:
            return [j]
    return []


def take_unnamed_size(columns: Columns, problem: int) -> list[int]:
    """A column of sizes under an unusual name, which would pass for a solver."""
    sheet, size, unknown = columns.sheet, problem + 1, _unknown(columns)
    hinted = [j for j in unknown if hints_at(sheet.names[j], "n")]  # Of several, each is a solver.
    if hinted == [size] and len(row_numbers(sheet, size)) and not METHODS.search(sheet.names[size]):
        return columns.claim("n", hinted)
    others = [j for j in columns.free if j != size and sheet.is_numeric(j)]
    if size not in unknown or not others or len(sizes := row_numbers(sheet, size)) < 4:
        return []
    # The same few numbers tell the rows of each problem apart.
    names = pd.Series([(cell or "").strip() or None for cell in sheet.cells[: len(sizes), problem]]).ffill()
    if names.duplicated().any() and len(set(zip(names, sizes, strict=True))) == len(sizes) >= 2 * max(
        len(set(sizes)), names.nunique() - 1
    ):
        return columns.claim("n", [size])
    # Round numbers that repeat, and that are no limit which other solvers reach too.
    rounded = sizes.min() > 0 and not (sizes % 50).any() and len(set(sizes)) < len(sizes)
    if rounded and others[1:] and not any(sizes.max() in row_numbers(sheet, j) for j in others):
        raise ProfileError(
            f"{sheet.path}: {sheet.label(size)!r} may hold sizes or costs; give {sheet.role_flag('n', size)} "
            f"or {sheet.role_flag('cost', size)}"
        )
    return []


def fill_names_given_once(sheet: Sheet, keys: Keys) -> None:
    """An empty name repeats the one above, if the size or a later column says which run the row is."""
    order = sorted((j, role) for role, columns in keys.items() for j in columns if role != "family")
    if len(order) < 2:
        return
    empty = np.column_stack(
        [mapped(sheet.raw(j), lambda cell: cell.strip() in _DITTO, bool) for j, _ in order]
    )
    for k, (j, role) in enumerate(order):
        above = np.maximum.accumulate(np.where(empty[:, k], 0, np.arange(len(sheet))))
        telling = [i for i, (_, other) in enumerate(order) if i > k or (role, other) == ("problem", "n")]
        rows = empty[:, k] & ~empty[:, telling].all(axis=1) & ~empty[above, k]
        if role not in ("solver", "problem"):
            # A size or a start may be unknown. It is repeated with the names before it, or if the problems recur.
            recur = any(pd.Index(sheet.cells[:, c]).has_duplicates for c in keys["problem"])
            rows &= empty[:, :k].all(axis=1) if k else recur
        if rows.any() and (role != "solver" or (~empty[:, k]).sum() > 1):
            sheet.cells[rows, j] = sheet.cells[above[rows], j]
            sheet.remarks.append(f"{role} taken from the row above in {counted(rows.sum(), 'row')}")


def texts(sheet: Sheet, role: str, columns: list[int]) -> np.ndarray:
    parts = [sheet.text(j) for j in columns]
    labels = (
        parts[0] if len(parts) == 1 else np.array([" ".join(row) for row in zip(*parts, strict=True)], object)
    )
    if role in ("solver", "problem") and (blank := labels == "").any():
        raise sheet.error(blank.argmax(), f"the {role} has no name; fill it in, or delete the row")
    return labels


def sizes(sheet: Sheet, column: int) -> np.ndarray:
    values = sheet.values(column, ignorable=True)
    values[np.isinf(values)] = np.nan
    if (odd := (values % 1 > 0) | (values < 0) | (values > 2**53)).any():
        raise sheet.error(
            odd.argmax(), f"the size is not a whole number; correct it, or give {sheet.ignore_flag(column)}"
        )
    return values


def row_names(sheet: Sheet, role: str, options: Options) -> np.ndarray:
    """Names for rows that have none: those of --row-names, or their numbers."""
    if options.row_names is None:
        gaps = sheet.lines[-1] - sheet.lines[0] >= len(sheet)
        sheet.remarks.append(f"{role}s numbered by row{', not counting empty rows' if gaps else ''}")
        prefix = "solver " if role == "solver" else ""
        return np.array([f"{prefix}{k}" for k in range(1, len(sheet) + 1)], dtype=object)
    names = np.array(read_names(Path(options.row_names), options.encoding), dtype=object)
    if len(names) != len(sheet):
        raise ProfileError(
            f"{options.row_names} has {counted(len(names), 'name')} but {sheet.path} has "
            f"{counted(len(sheet), 'row')}; give one name for each row"
        )
    sheet.remarks.append(f"{role}s named by {options.row_names}")
    return names
