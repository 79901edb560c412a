"""The table that papers print: a header row of solvers above a row that repeats the costs for each."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from profiles.errors import ProfileError, listing
from profiles.markup import unshield
from profiles.reading.numbers import is_number
from profiles.reading.sheet import Sheet
from profiles.reading.vocabulary import has_role, key, metric_of


def lower_header_row(rows: list[list[str]]) -> int | None:
    """The row above the numbers that names a cost twice, if the one before it has names over those."""
    for k, row in enumerate(rows[1:], 1):
        costs = [j for j, cell in enumerate(row) if metric_of(cell)]
        if any(count > 1 for count in Counter(key(row[j]) for j in costs).values()):
            return k if any(rows[k - 1][costs[0] + 1 :]) else None
        if any(map(is_number, row)) and any(map(is_number, rows[k - 1])):
            break
    return None


def _groups(path: Path, line: int, upper: list[str], lower: list[str]) -> dict[str, list[int]]:
    """Each solver's columns. A merged cell has its text in its first column."""
    first_cost = next(j for j, cell in enumerate(lower) if metric_of(cell))
    name = next((cell for cell in reversed(upper[: first_cost + 1]) if cell), "")
    groups: dict[str, list[int]] = {}
    for j in range(upper.index(name), len(lower)):
        name = upper[j] or name
        groups.setdefault(name, []).append(j)
    layouts = {tuple(key(lower[j]) for j in columns) for columns in groups.values()}
    if "" in groups or len(layouts) > 1:
        raise ProfileError(
            f"{path}, line {line}: in this header of two rows, {listing(filter(None, groups))} do not stand "
            "over the same columns; write each solver above its first column, and give all the same costs"
        )
    return groups


def ungrouped(sheet: Sheet, line: int, upper: list[str]) -> Sheet:
    """A row for each solver in each row of `sheet`, whose names are the lower header row."""
    lower = sheet.names
    groups = _groups(sheet.path, line, upper, lower)
    columns = np.array(list(groups.values()))
    leading, count = columns[0, 0], len(groups)
    names = [lower[j] or unshield(upper[j]) for j in range(leading)]
    top = [(cell or "").strip() for cell in sheet.cells[0]]
    if len(sheet) > 1 and has_role(top[0], "problem") and not any(top[leading:]):
        names = top[:leading]  # pandas gives the names of its index a third row
        sheet.keep(np.arange(len(sheet)) > 0)
    solvers = np.tile(np.array(list(groups), dtype=object), len(sheet))
    cells = np.column_stack(
        [
            sheet.cells[:, :leading].repeat(count, axis=0),
            solvers,
            sheet.cells[:, columns].reshape(len(solvers), -1),
        ]
    )
    return replace(
        sheet,
        names=[*names, "solver", *(lower[j] for j in columns[0])],
        cells=cells,
        lines=sheet.lines.repeat(count),
        remarks=[*sheet.remarks, f"solvers named on line {line}"],
    )
