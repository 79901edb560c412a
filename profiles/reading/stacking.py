"""A table with columns for each solver, rearranged to a row per run."""

from dataclasses import replace

import numpy as np

from profiles.errors import ProfileError
from profiles.reading.cells import check_cells
from profiles.reading.columns import Columns
from profiles.reading.conditions import split_condition
from profiles.reading.groups import Pairs
from profiles.reading.options import Options, flag
from profiles.reading.sheet import Sheet
from profiles.reading.vocabulary import key, metric_of, part_of, unit_of


def _groups(sheet: Sheet, pairs: Pairs) -> dict[str, dict[tuple[str, str], int]]:
    """Each solver's columns, under what they hold: `iter` and `nit` are the same."""
    groups: dict[str, dict[tuple[str, str], int]] = {}
    for j, (solver, name) in pairs.items():
        group = groups.setdefault(solver, {})
        held = (metric_of(name) or part_of(name) or key(name), unit_of(name))
        if held in group and key(pairs[group[held]][1]) == key(name):
            raise ProfileError(
                f"{sheet.path}: two columns are named {sheet.names[j]!r}; rename one, or give {sheet.ignore_flag(j)}"
            )
        group[(key(name), "") if held in group else held] = j
    return groups


def stack(columns: Columns, pairs: Pairs, role: str, options: Options) -> tuple[Columns, list[str]]:
    """The groups of columns one below the other, and their names, which fill a new column `role`."""
    sheet = columns.sheet
    groups = _groups(sheet, pairs)
    first = next(iter(groups.values()))
    if uneven := [
        j
        for group in groups.values()
        for held, j in group.items()
        if not all(held in g for g in groups.values())
    ]:
        mend = flag("ignore", ",".join(map(sheet.label, uneven)))
        raise ProfileError(
            f"{sheet.path}: not every {role} has a column like {sheet.names[uneven[0]]!r}; add those that are "
            f"missing, or give {mend}"
        )
    members = np.array([[group[held] for held in first] for group in groups.values()])
    tested = {key(split_condition(text)[0]) for text in (*options.where, *options.solved_if)}
    shared = [j for j, name in enumerate(sheet.names) if j not in sheet.pairs | pairs or key(name) in tested]
    count, own = len(groups), range(len(shared) + 1, len(shared) + 1 + len(first))
    check_cells(sheet.path, count * len(sheet) * own.stop)

    def per_group(names: list[str]) -> np.ndarray:
        return np.array(names, dtype=object).repeat(len(sheet))

    cells = np.column_stack(
        [
            np.tile(sheet.cells[:, shared], (count, 1)),
            per_group(list(groups)),
            *(sheet.cells[:, places].ravel("F") for places in members.T),
        ]
    )
    stacked = replace(
        sheet,
        names=[*(sheet.names[j] for j in shared), role, *(pairs[j][1] for j in members[0])],
        places=[*(sheet.places[j] for j in shared), 0, *(0 for _ in own)],
        cells=cells,
        lines=np.tile(sheet.lines, count),
        stated_decimal=sheet.decimal,
        pairs={},
        origins={
            k: per_group(list(map(sheet.label, places))) for k, places in zip(own, members.T, strict=True)
        },
    )
    free = [k for k, j in enumerate(shared) if j in columns.free and j not in pairs]
    result = Columns(stacked, options, [*free, *own])
    result.ignored |= columns.ignored
    return result, list(groups)
