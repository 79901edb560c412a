"""A rectangle of named columns of text, each cell traceable to its line."""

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
from profiles.reading.vocabulary import key, metric_of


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
    headed: bool = True
    remarks: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int | np.integer, message: str) -> ProfileError:
        return ProfileError(f"{self.path}, line {self.lines[row]}: {message}")

    def keep(self, rows: np.ndarray) -> None:
        if not rows.all():
            self.cells, self.lines = self.cells[rows], self.lines[rows]

    def find(self, name: str) -> int | None:
        """The column with this name: as typed if there is one, else in any case, else by a cost's alias."""
        spellings: tuple[Callable[[str], object], ...] = (str, key, lambda text: metric_of(text) or text)
        for spelling in spellings:
            found = [j for j, own in enumerate(self.names) if spelling(own) == spelling(name)]
            if len(found) > 1:
                both = " and ".join(repr(self.names[j]) for j in found[:2])
                raise ProfileError(f"{self.path}: columns {both} could each be {name!r}; rename one")
            if found:
                return found[0]
        return None

    def require(self, name: str) -> int:
        if (column := self.find(name)) is None:
            raise ProfileError(f"{self.path}: {unknown('column', name, self.names)}")
        return column

    def raw(self, column: int) -> np.ndarray:
        cells = self.cells[:, column]
        if (short := cells == None).any():  # noqa: E711 (elementwise)
            raise self.error(
                short.argmax(),
                f"the row ends before column {self.names[column]!r}; complete it (F marks a failure), "
                "or delete it if it is not a result",
            )
        return cells

    def text(self, column: int) -> np.ndarray:
        return mapped(self.raw(column), lambda cell: unshield(cell.strip()))

    def sample(self, column: int) -> list[str]:
        """Cells from all along a column."""
        return [(cell or "").strip() for cell in self.cells[:: max(1, len(self) // 200), column]]

    def is_numeric(self, column: int) -> bool:
        cells = [cell for cell in self.sample(column) if cell]
        return 2 * sum(map(numbers.is_value, cells)) >= len(cells)

    @cached_property
    def decimal(self) -> numbers.Decimal:
        """The file's decimal mark. A cell that is a number in one convention only settles it for all."""
        if self.stated_decimal:
            return cast(numbers.Decimal, self.stated_decimal)
        numeric = [j for j in range(len(self.names)) if self.is_numeric(j)]
        doubtful: dict[str, tuple[int, str]] = {}
        for row, cells in enumerate(self.cells[:, numeric]):
            for cell in cells:
                if cell and ("," in cell or "." in cell):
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

    def values(self, column: int, mend: str = "") -> np.ndarray:
        """A column's numbers, with NaN for a blank and infinity for a failure mark."""
        cells, decimal = self.raw(column), self.decimal
        values = _plain_values(cells, decimal)
        if values is None:
            codes, distinct = pd.factorize(cells)
            parsed = [_value(cell, decimal) for cell in distinct]
            if None in parsed:
                row = int((codes == parsed.index(None)).argmax())
                raise self.error(row, self._complaint(cells[row].strip(), column, mend))
            values = np.array(parsed, dtype=float)[codes]
            grouping = "," if decimal == "point" else "."
            grouped = (k for k, cell in enumerate(distinct) if grouping in cell and numbers.is_number(cell))
            if (k := next(grouped, None)) is not None:
                self.remarks.append(f"{distinct[k].strip()} read as {parsed[k]:.15g}")
        return values

    def _complaint(self, cell: str, column: int, mend: str) -> str:
        where = f"{cell[:40]!r} in column {self.names[column]!r}"
        if numbers.is_number(cell):
            return f"{where} does not fit the file's decimal {self.decimal}; use one decimal mark throughout"
        if cell.startswith("=") and self.separator is None:
            return f"{where} is a formula with no value; open the workbook and save it again"
        return f"{where} is not a number; write a number, or F for a failure{mend}"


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
