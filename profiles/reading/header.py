"""Finding the table among a file's rows: titles above it, its header, and comments inside it."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from profiles.errors import ProfileError, counted, listing
from profiles.markup import unshield
from profiles.reading.cells import Cells
from profiles.reading.groups import lower_header_row, ungrouped
from profiles.reading.numbers import is_number, is_value
from profiles.reading.options import Options
from profiles.reading.sheet import Sheet, mapped
from profiles.reading.vocabulary import has_role, is_column_name

_SAMPLE_ROWS = 200
_COMMENT = ("#", "%")


def _uncommented(row: list[str]) -> list[str]:
    """A header as NumPy writes it, with # before the first name."""
    return [row[0].lstrip("#% ") or row[0], *row[1:]]


def _extent(row: list[str]) -> int:
    return max(j for j, cell in enumerate(row, 1) if cell)


class _Top:
    """The first rows of a file, and what its data rows look like."""

    def __init__(self, cells: Cells) -> None:
        self.rows = cells.head(_SAMPLE_ROWS)
        plain = [row for row in self.rows if not row[0].startswith(_COMMENT)] or self.rows
        body = [row for row in plain if any(map(is_number, row))] or plain
        body = body[min(len(body) // 2, 20) :]
        self.width = max(Counter(map(len, body)).items(), key=lambda item: item[::-1])[0]
        columns = list(zip(*(row for row in body if len(row) == self.width), strict=True))
        self.filled = [j for j, column in enumerate(columns) if any(column)]
        self.numeric = [j for j in self.filled if 2 * sum(map(is_value, columns[j])) > len(columns[j])]

    def is_data(self, row: list[str]) -> bool:
        cells = [cell for cell in row if cell]
        if (
            row[0].startswith(_COMMENT)
            or len(row) < self.width
            or (len(cells) == 1 and not is_value(cells[0]))
        ):
            return False
        return all(is_value(row[j]) for j in self.numeric)

    def could_head(self, row: list[str]) -> bool:
        """It fits the table, if with the first column unnamed, and is not a row of numbers with a slip."""
        fewest = max(len(self.filled) - 1, min(len(self.filled), 2) if row[0] else 1)
        fits = sum(map(bool, row)) >= fewest and (_extent(row) <= self.width or _known(row) > 1)
        return fits and (_known(row) > 0 or not any(map(is_number, row)))

    def header(self) -> tuple[int | None, int]:
        """The header's row, if there is one, and the first row after the titles and the header."""
        first_data = next((k for k, row in enumerate(self.rows) if self.is_data(row)), len(self.rows))
        above = [k for k in range(first_data) if self.could_head(self.rows[k])]
        if first_data < len(self.rows) and not any(_known(self.rows[k]) for k in above):
            # Solvers may be named like numbers or marks: `problem, 0.1, 0.5`.
            row = self.rows[first_data]
            if has_role(next(filter(None, row)), "problem") or _known(row) > 1:
                return first_data, first_data + 1
        if not above:
            # A title may hold numbers, as in `Version, 3`.
            above = [k for k, row in enumerate(self.rows) if _known(row) > 1 and not self.is_data(row)][:1]
        if not above:
            return None, first_data

        def merit(k: int) -> tuple[bool, bool, int, bool, int]:
            row = self.rows[k]
            fits, uncommented = _extent(row) == self.filled[-1] + 1, not row[0].startswith(_COMMENT)
            return not any(map(is_number, row)), fits, _known(row), uncommented, k

        best = max(above, key=merit)
        return best, best + 1

    def check_titles(self, path: Path, cells: Cells, count: int, named: bool) -> None:
        """Above a table with no header, what is passed over must not be a row or a header that went wrong."""
        row = self.rows[count - 1] if count else [""]
        words = [cell for cell in row if cell]
        if row[0].startswith(_COMMENT) and not (
            len(row) == self.width and all(map(is_number, row[1:] or [""]))
        ):
            return
        if any(map(is_number, words)) or (len(words) > 1 and not named):
            raise ProfileError(
                f"{path}, line {cells.lines[count - 1]}: this fits the {self.width} columns below it neither as "
                "a header nor as numbers; correct it, quote names that hold spaces, or put # before a title"
            )


def _known(row: list[str]) -> int:
    """How many cells are usual column names, other than those that also occur as results (`F`, `solved`)."""
    return sum(
        is_column_name(cell) and not is_value(cell) and not _is_outcome(cell) for cell in _uncommented(row)
    )


def _is_outcome(cell: str) -> bool:
    return cell.casefold() in ("success", "solved", "converged", "ok")


def _rectangle(path: Path, cells: Cells, rows: np.ndarray, width: int) -> np.ndarray:
    starts, widths = cells.starts[rows], cells.widths[rows]
    if (widths == width).all() and rows[-1] - rows[0] == len(rows) - 1:
        return cells.flat[starts[0] : starts[-1] + width].reshape(-1, width)
    spaced = cells.separator == " "
    for k in np.flatnonzero(widths != width if spaced else widths > width):
        if spaced or "".join(cells.flat[starts[k] + width : starts[k] + widths[k]]).strip():
            mend = "a space, and write F for an empty cell" if spaced else "the separator"
            raise ProfileError(
                f"{path}, line {cells.lines[rows[k]]}: {counted(widths[k], 'cell')} where the table has {width}; "
                f"put quotes round a cell that holds {mend}"
            )
    offsets = np.arange(width)
    table = cells.flat.take(starts[:, None] + offsets, mode="clip")
    table[offsets >= widths[:, None]] = None
    return table


def _body_rows(path: Path, cells: Cells, start: int, header: list[str] | None, width: int) -> np.ndarray:
    """The rows from `start` on, but for comments and for the header where files were joined end to end."""
    rows, starts = np.arange(start, len(cells.widths)), cells.starts
    opening = header[0] if header else None
    suspect = mapped(
        cells.flat[starts[rows]], lambda cell: (cell := cell.strip())[:1] == "#" or cell == opening, bool
    )
    keep = np.ones(len(rows), dtype=bool)
    for k in np.flatnonzero(suspect):
        row = [cell.strip() for cell in cells.flat[starts[rows[k]] :][: cells.widths[rows[k]]]]
        if row == header:
            keep[k] = False
        elif row[0].startswith("#") and cells.separator is not None:
            if cells.separator != " " and len(row) == width and any(row[1:]) and re.match(r"#[^\s#]", row[0]):
                raise ProfileError(
                    f"{path}, line {cells.lines[rows[k]]}: {row[0]!r} may be a name or a comment; "
                    "put an apostrophe before a name, or a space after the # of a comment"
                )
            keep[k] = False
    return rows[keep]


def _names(path: Path, header: list[str] | None, top: _Top, options: Options) -> list[str]:
    if header is None:
        if options.header and len(options.header) not in (top.width, top.filled[-1] + 1):
            raise ProfileError(
                f"--header gives {counted(len(options.header), 'name')}, but {path} has "
                f"{counted(top.width, 'column')}; give a name for each"
            )
        return list(options.header) or [""] * top.width
    names = [unshield(name) for name in _uncommented(header)]
    # R writes no cell above its row names, which may be numbers.
    row_names = 0 not in top.numeric or [row[0] for row in top.rows[1:3]] == ["1", "2"]
    if len(names) == top.width - 1 == top.filled[-1] and row_names and not has_role(names[0], "problem"):
        return ["", *names]
    return names


def sheet_of(path: Path, cells: Cells, options: Options) -> Sheet:
    if not len(cells.widths):
        raise ProfileError(f"{path} is empty; give a file of results")
    top = _Top(cells)
    # White space cannot show which columns a solver's name spans.
    lower = None if cells.separator == " " else lower_header_row(top.rows)
    place, start = top.header() if lower is None else (lower, lower + 1)
    header = None if place is None else top.rows[place]
    if header is None:
        top.check_titles(path, cells, start, named=bool(options.header))
    names = _names(path, header, top, options)
    rows = _body_rows(path, cells, start, header, len(names))
    if not len(rows):
        raise ProfileError(f"{path} has no rows of results; check that it is the right file")
    table = _rectangle(path, cells, rows, len(names))
    used = [j for j, name in enumerate(names) if name or any(cell and cell.strip() for cell in table[:, j])]
    if header is None and not options.header:
        # With no name to tell by, an empty column between others is a solver that always failed.
        used = list(range(used[0], used[-1] + 1))
    remarks = [cells.form]
    if titles := cells.lines[: start if place is None else place - (lower is not None)].tolist():
        remarks.append(f"skipped as a title: line {listing(titles, 4)}")
    if skipped := len(cells.widths) - start - len(rows):
        remarks.append(f"skipped as comments or repeated headers: {counted(skipped, 'line')}")
    if header is None:
        remarks.append("columns named by --header" if options.header else "no header")
    sheet = Sheet(
        path,
        [names[j] for j in used],
        table if len(used) == len(names) else table[:, used],
        cells.lines[rows],
        cells.separator,
        stated_decimal=options.decimal,
        headed=header is not None or bool(options.header),
        remarks=remarks,
    )
    if lower is None:
        return sheet
    upper = top.rows[lower - 1] + [""] * len(names)
    return ungrouped(sheet, cells.lines[lower - 1], [upper[j] for j in used])
