"""What each column of a sheet means."""

from pathlib import Path

import numpy as np

from profiles.errors import ProfileError, counted, listing
from profiles.reading import vocabulary
from profiles.reading.options import Options
from profiles.reading.sheet import Sheet
from profiles.reading.text import read_names
from profiles.reading.totals import drop_totals
from profiles.reading.vocabulary import key, metric_of

_RESERVED = (*vocabulary.ROLE_NAMES, "message", "flags", "python_callbacks", "size")


class Columns:
    """The columns of a sheet that are still free, from which each role takes its own."""

    def __init__(self, sheet: Sheet, options: Options) -> None:
        self.sheet = sheet
        self.stated = {role: self._lookup(name) for role, name in options.column.items()}
        taken = {j for columns in self.stated.values() for j in columns}
        taken |= {j for name in options.ignore if (j := sheet.find(name)) is not None}
        self.free = [j for j in range(len(sheet.names)) if j not in taken]

    def _lookup(self, name: str) -> list[int]:
        parts = [name] if self.sheet.find(name) is not None else name.split("+")
        return [self.sheet.require(part.strip()) for part in parts]

    def candidates(self, role: str) -> list[int]:
        groups = (
            [j for j in self.free if key(self.sheet.names[j]) in names]
            for names in vocabulary.ROLE_NAMES[role]
        )
        return self.stated.get(role) or next(filter(None, groups), [])

    def take(self, role: str) -> list[int]:
        found = self.candidates(role)
        if len(found) > 1 and (role not in self.stated or role in ("n", "status", "f")):
            names = " and ".join(repr(self.sheet.names[j]) for j in found)
            raise ProfileError(
                f"{self.sheet.path}: {names} could each be the {role}; choose with --column {role}=NAME"
            )
        return self.claim(role, found)

    def claim(self, meaning: str, columns: list[int]) -> list[int]:
        self.free = [j for j in self.free if j not in columns]
        names = " + ".join(self.sheet.names[j] or f"column {j + 1}" for j in columns)
        if columns and key(names) != key(meaning):
            self.sheet.remarks.append(f"{meaning} = {names}")
        return columns

    def labels(self, columns: list[int], role: str) -> np.ndarray:
        texts = [self.sheet.text(j) for j in columns]
        labels = (
            texts[0]
            if len(texts) == 1
            else np.array([" ".join(row) for row in zip(*texts, strict=True)], object)
        )
        if role != "start" and (blank := labels == "").any():
            raise self.sheet.error(blank.argmax(), f"the {role} has no name; fill it in, or delete the row")
        return labels


def layout_of(columns: Columns, options: Options) -> str:
    sheet = columns.sheet
    if options.layout:
        return options.layout
    if columns.candidates("solver"):
        return "tidy"
    costs = [j for j in columns.free if metric_of(sheet.names[j])]
    named = options.metric is not None and sheet.find(options.metric) is not None
    return "per-solver" if costs or named or options.solved_if or columns.candidates("status") else "wide"


def _is_numbering(sheet: Sheet, column: int) -> bool:
    cells = [cell.strip() for cell in sheet.raw(column)[:50]]
    return len(cells) > 2 and any(cells == list(map(str, range(k, k + len(cells)))) for k in (0, 1))


def _problem_columns(columns: Columns, layout: str) -> list[int]:
    sheet = columns.sheet
    counters = [j for j in columns.free[:1] if sheet.headed and key(sheet.names[j]) in vocabulary.ROW_NUMBERS]
    if found := columns.take("problem"):
        columns.free = [j for j in columns.free if j not in counters]
        return found
    leading = [j for j in columns.free[: len(counters) + 1] if not vocabulary.is_column_name(sheet.names[j])]
    texts = [j for j in leading if not sheet.is_numeric(j)]
    if found := (texts[:1] if layout != "tidy" else []) or counters:
        columns.free = [j for j in columns.free if j not in counters]
        return columns.claim("problem", found)
    if layout == "wide" and len(columns.free) > 1 and not sheet.headed and _is_numbering(sheet, 0):
        raise ProfileError(
            f"{sheet.path}: the first column may number the problems or hold costs; name the columns, "
            "as in --header problem,A,B"
        )
    return []


def take_instances(columns: Columns, layout: str, options: Options) -> tuple[dict[str, np.ndarray], bool]:
    """The columns problem, n and start, and whether problems had to be numbered."""
    sheet, found = columns.sheet, _problem_columns(columns, layout)
    if found:
        drop_totals(sheet, found[0], columns.candidates("status"))
        problems = columns.labels(found, "problem")
    elif layout == "tidy":
        raise ProfileError(
            f"{sheet.path}: none of {listing(sheet.names)} is known to name the problem; give --column problem=NAME"
        )
    elif options.row_names is not None:
        problems = np.array(read_names(Path(options.row_names), options.encoding), dtype=object)
        if len(problems) != len(sheet):
            raise ProfileError(
                f"{options.row_names} has {counted(len(problems), 'name')} but {sheet.path} has "
                f"{counted(len(sheet), 'row')}; give one name for each row"
            )
        sheet.remarks.append(f"problems named by {options.row_names}")
    else:
        problems = np.array([str(k) for k in range(1, len(sheet) + 1)], dtype=object)
        gaps = sheet.lines[-1] - sheet.lines[0] >= len(sheet)
        sheet.remarks.append(f"problems numbered by row{', not counting empty rows' if gaps else ''}")
    instances = {"problem": problems}
    for j in columns.take("n"):
        instances["n"] = sizes = sheet.values(j, f", or give --ignore {sheet.names[j]}")
        sizes[np.isinf(sizes)] = np.nan
        if (odd := (sizes % 1 > 0) | (sizes < 0) | (sizes > 2**53)).any():
            raise sheet.error(
                odd.argmax(), f"the size is not a whole number; correct it, or give --ignore {sheet.names[j]}"
            )
    if starts := columns.take("start"):
        instances["start"] = columns.labels(starts, "start")
    return instances, not found and options.row_names is None


def metric_name(name: str) -> str:
    """Usual costs get one name in all files, and keep any unit but seconds, so that units never mix."""
    usual, unit = metric_of(name), vocabulary.unit_of(name)
    if usual is None and name.casefold() in _RESERVED:
        raise ProfileError(f"{name!r} is not a cost; give --metric a column such as time or iterations")
    return name if usual is None else f"{usual} ({unit})" if unit else usual


def take_costs(columns: Columns, options: Options) -> dict[str, int]:
    sheet, found = columns.sheet, dict[str, int]()
    if options.metric is not None:
        chosen = sheet.require(options.metric)
        found[metric_name(sheet.names[chosen] if metric_of(options.metric) else options.metric)] = chosen
    for j in columns.free:
        name = sheet.names[j]
        if options.metric is None and metric_of(name) and (key(name) != "cpu" or _is_cpu_time(sheet, j)):
            if (metric := metric_name(name)) in found:
                both = f"{sheet.names[found[metric]]!r} and {name!r}"
                raise ProfileError(f"{sheet.path}: {both} could each be the {metric}; choose with --metric")
            found[metric] = j
    if not found:
        numeric = [sheet.names[j] for j in columns.free if sheet.is_numeric(j)] or sheet.names
        raise ProfileError(
            f"{sheet.path}: no column is known as a cost; choose with --metric from {listing(numeric)}"
        )
    for metric, j in found.items():
        columns.claim(metric, [j])
    return found


def _is_cpu_time(sheet: Sheet, column: int) -> bool:
    """Papers head their times `CPU`; beside `cpu_time`, as in a sweep, it is the host's model."""
    return "cputime" not in map(key, sheet.names) and sheet.is_numeric(column)
