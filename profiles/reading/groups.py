"""Headers that name a solver and a cost for each column: in two rows, or in one name such as `A_iter`."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from profiles.errors import ProfileError, listing
from profiles.markup import unshield
from profiles.reading.numbers import is_number
from profiles.reading.options import flag
from profiles.reading.sheet import Sheet
from profiles.reading.vocabulary import QUALIFIERS, has_role, is_column_name, key, metric_of, part_of

Pairs = dict[int, tuple[str, str]]  # for each column of a group: its solver, and what it holds
_JOINT = re.compile(r"[\s_\-./:,|(\[]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z\d])(?=[A-Z][a-z])")


def _repeated(row: list[str]) -> list[int]:
    counts = Counter(map(key, row))
    return [j for j, cell in enumerate(row) if cell and counts[key(cell)] > 1]


def lower_header_row(rows: list[list[str]], is_value: Callable[[str], bool], spaced: bool) -> int | None:
    """The row above the numbers that repeats its names, if the row before it has names over those."""
    for k, row in enumerate(rows[1:], 1):
        upper = rows[k - 1]
        if any(map(is_number, row)):
            if any(map(is_number, upper)):
                break
        elif repeated := [j for j in _repeated(row) if not is_value(row[j])]:
            # `p, build error, build error` is a row of results.
            heads = not row[0] or not upper[0] or row[0] == upper[0] or any(map(is_column_name, row))
            if (heads or repeated[0] == 0) and (len(upper) > 1 if spaced else any(upper[repeated[0] + 1 :])):
                return k
    return None


def two_row_pairs(where: str, upper: list[str], lower: list[str], spaced: bool) -> tuple[list[str], Pairs]:
    """The columns' names, and the pairs of the groups into which the lower row repeats itself."""
    names = [unshield(cell) for cell in upper]
    repeated = _repeated(lower)
    starts = [j for j in repeated if key(lower[j]) == key(lower[repeated[0]])]
    if spaced:  # White space shows only the order of the upper names.
        leading, solvers = names[: -len(starts)], iter(names[-len(starts) :])
        names = [next(solvers, "") if j in starts else "" for j in range(len(lower))]
        if leading and not is_column_name(leading[0]):
            names = []
        elif len(leading) <= starts[0]:
            names[: len(leading)] = leading
    names += [""] * (len(lower) - len(names))
    pairs: Pairs = {}
    width = sum(map(bool, lower[starts[0] : starts[1]])) if starts else 0
    for start in starts:
        group = range(start, min(start + width, len(lower)))
        # A name stands above its group's first column, or above the middle one.
        solver = names[start] or (names[group[width // 2]] if width % 2 and len(group) == width else "")
        alike = [key(lower[j]) for j in group] == [key(cell) for cell in lower[starts[0] :][:width]]
        if not (solver and alike and {names[j] for j in group} <= {solver, ""}) or solver in dict(
            pairs.values()
        ):
            raise ProfileError(
                f"{where}: in this header of two rows, {listing(dict.fromkeys(filter(None, upper)))} do not stand "
                "over the same columns; write each solver above its first column, and give all the same costs"
            )
        pairs |= {j: (solver, lower[j]) for j in group}
    return [" ".join(pairs[j]) if j in pairs else cell or names[j] for j, cell in enumerate(lower)], pairs


def _cuts(name: str) -> Iterator[tuple[str, str]]:
    """Each way to cut a name in two."""
    for joint in _JOINT.finditer(name):
        head, tail = name[: joint.start()], name[joint.end() :]
        if joint[0].endswith(("(", "[")):
            tail = tail.rstrip(")]")
        if head and tail:
            yield head, tail


def name_pairs(names: dict[int, str], is_cost: Callable[[str], object]) -> Pairs:
    """The columns whose names join one of several solvers to a cost, in either order: `A_iter`, `NOI (HS)`."""
    best: Pairs = {}
    for order in (1, -1):
        cuts = {j: [(cut[::order][0], cut[::order][1]) for cut in _cuts(name)] for j, name in names.items()}
        # The shortest solver leaves the longest cost: `A` and `cpu_time`, not `A_cpu` and `time`.
        solvers = {min((s for s, cost in own if is_cost(cost)), key=len, default="") for own in cuts.values()}
        solvers = {solver for solver in solvers if solver and not is_cost(solver)}
        if len(solvers) > 1 and not {key(solver) for solver in solvers} <= QUALIFIERS:
            found = {j: [cut for cut in own if cut[0] in solvers] for j, own in cuts.items()}
            pairs = {j: max(own, key=lambda cut: len(cut[0])) for j, own in found.items() if own}
            best = max(best, pairs, key=len)
    return best


def product_pairs(names: dict[int, str]) -> Pairs:
    """The same for names that are all unknown: each first part must occur with each last part."""
    lasts = {j: list(_cuts(name))[-1:] for j, name in names.items()}
    pairs = {j: cuts[0] for j, cuts in lasts.items() if cuts}
    heads, tails = ({pair[side] for pair in pairs.values()} for side in (0, 1))
    return pairs if min(len(heads), len(tails)) > 1 and len(heads) * len(tails) == len(pairs) else {}


def is_measure(name: str) -> bool:
    return bool(metric_of(name) or part_of(name)) or has_role(name, "status")


def by_solver(pairs: Pairs, is_cost: Callable[[str], object]) -> Pairs:
    """The pairs with the solver first, where the costs stand above the solvers."""

    def costs(names: Iterable[str]) -> int:
        return sum(bool(is_cost(name)) for name in set(names))

    firsts, seconds = zip(*pairs.values(), strict=True)
    return {j: (b, a) for j, (a, b) in pairs.items()} if costs(firsts) > costs(seconds) else pairs


def with_slashes_split(sheet: Sheet) -> Sheet:
    """Cells such as `12/30` under a name such as `NI/NF`, as a column for each cost."""
    columns: list[tuple[int, str, tuple[str, str] | None, np.ndarray]] = []
    for j, name in enumerate(sheet.names):
        joined = re.search(r"[^\s(_/]+( ?/ ?[^\s)/]+)+", name)
        costs = re.split(" ?/ ?", joined[0]) if joined else []
        if not (joined and any(map(is_measure, costs)) and any("/" in cell for cell in sheet.sample(j))):
            columns.append((j, name, sheet.pairs.get(j), sheet.cells[:, j]))
            continue
        # One mark stands for all the costs of a failed run.
        rows = [
            [cell] * len(costs) if sheet.marks.is_value(cell) and not is_number(cell) else cell.split("/")
            for cell in sheet.raw(j)
        ]
        if odd := [k for k, row in enumerate(rows) if len(row) != len(costs)]:
            cell = sheet.cells[odd[0], j].strip()
            raise sheet.error(
                odd[0], f"{cell!r} does not fit {name!r}; correct it, or give {flag('fail-mark', cell)}"
            )
        for cost, cells in zip(costs, np.array(rows, dtype=object).T, strict=True):
            pair = (sheet.pairs[j][0], cost) if j in sheet.pairs else None
            columns.append((j, name.replace(joined[0], cost), pair, cells))
    if len(columns) == len(sheet.names):
        return sheet
    places, names, pairs, parts = zip(*columns, strict=True)
    return replace(
        sheet,
        names=list(names),
        cells=np.column_stack(parts),
        places=[sheet.places[j] for j in places],
        pairs={k: pair for k, pair in enumerate(pairs) if pair},
    )
