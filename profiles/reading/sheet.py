"""A rectangle of named columns of text, each cell traceable to its line."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from profiles.errors import ProfileError, unknown
from profiles.markup import unshield
from profiles.reading import numbers
from profiles.reading.options import flag
from profiles.reading.vocabulary import key, metric_of, part_of


def mapped(cells: np.ndarray, function: Callable[[str], object], dtype: type = object) -> np.ndarray:
    """Apply a function once to each distinct cell."""
    codes, distinct = pd.factorize(cells)
    return np.array([function(cell) for cell in distinct], dtype=dtype)[codes]


@dataclass
class Sheet:
    """`cells` holds None where a row ends early. `remarks` collects how the file was understood."""

    path: Path
    names: list[str]
    cells: np.ndarray
    lines: np.ndarray
    separator: str | None
    stated_decimal: str | None = None
    marks: numbers.Marks = field(default_factory=numbers.Marks)
    headed: bool = True
    unit: str = "line"
    remarks: list[str] = field(default_factory=list)
    places: list[int] = field(default_factory=list)  # each column's number in the file
    pairs: dict[int, tuple[str, str]] = field(default_factory=dict)  # the names in a header of two rows
    origins: dict[int, np.ndarray] = field(
        default_factory=dict
    )  # in stacked columns, each cell's first column

    def __post_init__(self) -> None:
        self.places = self.places or list(range(1, len(self.names) + 1))

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int | np.integer, message: str) -> ProfileError:
        return ProfileError(f"{self.path}, {self.unit} {self.lines[row]}: {message}")

    def keep(self, rows: np.ndarray) -> None:
        if not rows.all():
            self.cells, self.lines = self.cells[rows], self.lines[rows]
            self.origins = {j: names[rows] for j, names in self.origins.items()}

    def label(self, column: int) -> str:
        """A name by which every flag finds this column."""
        name = self.names[column]
        usable = name and self.names.count(name) == 1 and not re.search(r"[,=<>\n]", name)
        return name if usable else f"column {self.places[column]}"

    def role_flag(self, role: str, column: int) -> str:
        return flag("column", f"{role}={self.label(column)}")

    def ignore_flag(self, column: int) -> str:
        return flag("ignore", self.label(column))

    def find(self, name: str) -> int | None:
        """The column with this name: as typed if there is one, else in any case, else by a cost's alias.

        `column 3` is the third of the file, whatever its name.
        """
        spellings: tuple[Callable[[str], object], ...] = (str, key, _usual_name)
        for spelling in spellings:
            found = [j for j, own in enumerate(self.names) if spelling(own) == spelling(name)]
            if len(found) > 1:
                both = " and ".join(repr(self.names[j]) for j in found[:2])
                raise ProfileError(
                    f"{self.path}: columns {both} could each be {name!r}; "
                    f"write 'column {self.places[found[0]]}' or 'column {self.places[found[1]]}' for it"
                )
            if found:
                return found[0]
        return next((j for j, place in enumerate(self.places) if key(name) == f"column{place}"), None)

    def require(self, name: str) -> int:
        if (column := self.find(name)) is None:
            raise ProfileError(f"{self.path}: {unknown('column', name, self.names)}")
        return column

    def raw(self, column: int) -> np.ndarray:
        cells = self.cells[:, column]
        if (short := cells == None).any():  # noqa: E711 (elementwise)
            raise self.error(
                short.argmax(),
                f"the row ends before column {self._origin(column, short.argmax())!r}; complete it "
                "(F marks a failure), or delete it if it is not a result",
            )
        return cells

    def _origin(self, column: int, row: int | np.integer) -> str:
        return self.origins[column][row] if column in self.origins else self.label(column)

    def text(self, column: int) -> np.ndarray:
        return mapped(self.raw(column), lambda cell: unshield(cell.strip()))

    def sample(self, column: int) -> list[str]:
        """Cells from all along a column, without the empty ones."""
        cells = self.cells[:: max(1, len(self) // 200), column]
        return [text for cell in cells if cell and (text := cell.strip())]

    def is_numeric(self, column: int) -> bool:
        cells = self.sample(column)
        return 2 * sum(map(self.marks.is_value, cells)) >= len(cells)

    @cached_property
    def decimal(self) -> numbers.Decimal:
        """The file's decimal mark. A cell that is a number in one convention only settles it for all."""
        if self.stated_decimal:
            return cast(numbers.Decimal, self.stated_decimal)
        numeric = [j for j in range(len(self.names)) if self.is_numeric(j)]
        doubtful: dict[str, tuple[int, str]] = {}
        for row, cells in enumerate(self.cells[:, numeric]):
            for cell in cells:
                if cell and ("," in cell or "." in cell) and cell not in self.marks:
                    readings = numbers.conventions(cell)
                    if len(readings) == 1:
                        return self._settled(readings[0])
                    if readings:
                        doubtful.setdefault("," if "," in cell else ".", (row, cell.strip()))
        return self._settled(self._decimal_without_evidence(doubtful, numeric))

    def _settled(self, decimal: str) -> numbers.Decimal:
        if decimal == "comma":
            self.remarks.append("decimal commas")
        return cast(numbers.Decimal, decimal)

    def _decimal_without_evidence(self, doubtful: dict[str, tuple[int, str]], numeric: list[int]) -> str:
        """Every mark is followed by just three digits, as in 1,234, so it might separate thousands."""
        if not doubtful or (self.separator != ";" and "," not in doubtful):
            return "point"
        if self.separator == ";" and len(doubtful) == 1:
            # Fixed decimals put the mark in every number of a column; thousands leave 12 beside 1,234.
            (mark,) = doubtful
            columns = ([cell for cell in self.sample(j) if numbers.is_number(cell)] for j in numeric)
            if all(len({mark in cell for cell in cells}) < 2 for cells in columns):
                return "comma" if mark == "," else "point"
        row, cell = min(doubtful.values())
        raise self.error(
            row, f"{cell!r} may hold decimals or thousands; give --decimal comma or --decimal point"
        )

    def values(self, column: int, ignorable: bool = False) -> np.ndarray:
        """A column's numbers, with NaN for a blank and infinity for a failure mark."""
        cells, decimal = self.raw(column), self.decimal
        values = _plain_values(cells, decimal)
        if values is None:
            codes, distinct = pd.factorize(cells)
            parsed = [_value(cell, decimal) for cell in distinct]
            parsed = [
                np.inf if v is None and c in self.marks else v for c, v in zip(distinct, parsed, strict=True)
            ]
            if None in parsed:
                row = int((codes == parsed.index(None)).argmax())
                odd = [cell.strip() for cell, value in zip(distinct, parsed, strict=True) if value is None]
                raise self.error(row, self._complaint(odd, self._origin(column, row), ignorable))
            values = np.array(parsed, dtype=float)[codes]
            grouping = "," if decimal == "point" else "."
            grouped = (k for k, cell in enumerate(distinct) if grouping in cell and numbers.is_number(cell))
            if (k := next(grouped, None)) is not None:
                self.remarks.append(f"{distinct[k].strip()} read as {parsed[k]:.15g}")
        return values

    def costs(self, column: int, ignorable: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """A column's values, and where a run has failed whatever its status: at `>500` or a --fail-mark."""
        values = self.values(column, ignorable)
        failed = np.isin(values, self.marks.values)
        unset = ~np.isfinite(values)
        failed[unset] = mapped(
            self.cells[unset, column], lambda cell: cell in self.marks or numbers.is_over_limit(cell), bool
        )
        return np.where(failed, np.inf, values), failed

    def _complaint(self, odd: list[str], name: str, ignorable: bool) -> str:
        cell = odd[0]
        where = f"{cell[:40]!r} in column {name!r}"
        if numbers.is_number(cell):
            return f"{where} does not fit the file's decimal {self.decimal}; use one decimal mark throughout"
        if cell.startswith("=") and self.separator is None:
            return f"{where} is a formula with no value; open the workbook and save it again"
        if re.fullmatch(r"[\d.]+( ?/ ?[\d.e-]+)+", cell):
            return f"{where} holds several costs; name them in the header, as in `{name} (iter/nf)`"
        mend = "write a number"
        if len(odd) > 2 and all(text[0].isdigit() for text in odd):
            mend += ", with no unit or remark"
        elif len(odd) <= 5 and max(map(len, odd)) <= 60 and "\n" not in "".join(odd):
            mend += f", or give {' '.join(flag('fail-mark', mark) for mark in odd)} if it marks a failed run"
        else:
            mend += ", or name each mark of a failed run with --fail-mark"
        if ignorable:
            mend += f", or {flag('ignore', name)} to leave the column out"
        return f"{where} is not a number; {mend}"


def _usual_name(name: str) -> str:
    return metric_of(name) or part_of(name) or name


def _plain_values(cells: np.ndarray, decimal: str) -> np.ndarray | None:
    """The quick way, for a column of nothing but blanks and numbers that Python reads."""
    try:
        return np.where(cells == "", "nan", cells).astype(float) if decimal == "point" else None
    except ValueError:
        return None


def _value(cell: str, decimal: numbers.Decimal) -> float | None:
    if decimal == "point" or "." not in cell:
        try:
            return float(cell if decimal == "point" else cell.replace(",", "."))
        except ValueError:
            pass
    return numbers.parse(cell, decimal)
