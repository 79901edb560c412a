"""Finding the table among a file's rows: titles above it, its header, and comments inside it."""

import re
from collections import Counter
from itertools import takewhile
from pathlib import Path

import numpy as np

from profiles.errors import ProfileError, counted, listing
from profiles.markup import unshield
from profiles.reading.cells import Cells
from profiles.reading.column import MISSING, Column, mapped
from profiles.reading.groups import lower_header_row, two_row_pairs
from profiles.reading.numbers import Marks, is_number, is_value
from profiles.reading.options import Options, flag
from profiles.reading.sheet import Sheet
from profiles.reading.vocabulary import (
    LONGEST_NAME,
    METHODS,
    TITLE_WORDS,
    has_role,
    is_column_name,
    outcome_of,
)

_SAMPLE_ROWS = 200
_COMMENT = ("#", "%")


def _uncommented(row: list[str]) -> list[str]:
    """A header as NumPy writes it, with # before the first name."""
    return [row[0].lstrip("#% ") or row[0], *row[1:]]


def _extent(row: list[str]) -> int:
    return max(j for j, cell in enumerate(row, 1) if cell)


class _Top:
    """The first rows of a file, and what its data rows look like."""

    def __init__(self, cells: Cells, marks: Marks) -> None:
        self.rows, self.is_value = cells.head(_SAMPLE_ROWS), marks.is_value
        self.spaced = cells.separator == " "
        plain = [row for row in self.rows if not row[0].startswith(_COMMENT)] or self.rows
        body = [row for row in plain if any(map(is_number, row))] or plain
        body = body[min(len(body) // 2, 20) :]
        self.width = max(Counter(map(len, body)).items(), key=lambda item: item[::-1])[0]
        columns = list(zip(*(row for row in body if len(row) == self.width), strict=True))
        self.filled = [j for j, column in enumerate(columns) if any(column)]
        self.numeric = [j for j in self.filled if 2 * sum(map(self.is_value, columns[j])) > len(columns[j])]

    def is_data(self, row: list[str]) -> bool:
        cells = [cell for cell in row if cell]
        if (
            row[0].startswith(_COMMENT)
            or len(row) < self.width
            or (len(cells) == 1 and not self.is_value(cells[0]))
        ):
            return False
        return all(self.is_value(row[j]) for j in self.numeric)

    def could_head(self, row: list[str]) -> bool:
        """It fits the table, if with the first column unnamed, and is not a row of numbers with a slip."""
        fewest = max(len(self.filled) - 1, min(len(self.filled), 2) if row[0] else 1)
        fits = sum(map(bool, row)) >= fewest and (_extent(row) <= self.width or _known(row) > 1)
        if self.spaced and _is_sentence(row):
            return False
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
            above = [k for k, row in enumerate(self.rows) if _known(row) > 1 and not self.is_data(row)]
            above = [k for k in above if not (self.spaced and _is_sentence(self.rows[k]))][:1]
        if not above:
            return None, first_data

        def merit(k: int) -> tuple[bool, bool, int, bool, int]:
            row = self.rows[k]
            fits, uncommented = _extent(row) == self.filled[-1] + 1, not row[0].startswith(_COMMENT)
            return not any(map(is_number, row)), fits, _known(row), uncommented, k

        best = max(above, key=merit)
        return best, best + 1

    def may_be_title(self, row: list[str]) -> bool:
        """Between white space, plain words with a capital are as likely a title as the names of solvers."""
        if not self.spaced or _known(row) or any(map(METHODS.search, row[1:])):
            return False
        # Over nothing but costs, names that all have a capital are solvers.
        word = "[a-z]+" if len(self.numeric) >= len(row) else "[A-Z]?[a-z]+"
        return bool(re.fullmatch(rf"[A-Z][a-z]\S*( {word})+[.:]?", " ".join(row)))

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
                + ("" if named else "; if the file has no header, name its columns with --header")
            )


def _known(row: list[str]) -> int:
    """How many cells are usual column names, other than those that also occur as results (`F`, `solved`)."""
    return sum(
        is_column_name(cell) and not is_value(cell) and not outcome_of(cell) for cell in _uncommented(row)
    )


def _is_sentence(row: list[str]) -> bool:
    """Between white space a title may have a word for each column. One odd name after `problem` makes no title."""
    words = [word.casefold().strip(":,.") for word in _uncommented(row)]
    return sum(word in TITLE_WORDS for word in words) > (
        has_role(words[0], "problem") or has_role(words[0], "solver")
    )


def _rectangle(path: Path, cells: Cells, rows: np.ndarray, width: int) -> np.ndarray:
    starts, widths = cells.starts[rows], cells.widths[rows]
    if (widths == width).all() and rows[-1] - rows[0] == len(rows) - 1:
        return cells.flat[starts[0] : starts[-1] + width].reshape(-1, width)
    spaced = cells.separator == " "
    for k in np.flatnonzero(widths != width if spaced else widths > width):
        if spaced or "".join(cells.flat[starts[k] + width : starts[k] + widths[k]]).strip():
            mend = "a space, and write F for an empty cell" if spaced else "the separator"
            mend = f"put quotes round a cell that holds {mend}" if cells.separator else "correct the row"
            raise ProfileError(
                f"{path}, {cells.unit} {cells.lines[rows[k]]}: {counted(widths[k], 'cell')} where the table "
                f"has {width}; {mend}"
            )
    offsets = np.arange(width)
    table = cells.flat.take(starts[:, None] + offsets, mode="clip")
    table[offsets >= widths[:, None]] = MISSING
    return table


def _body_rows(path: Path, cells: Cells, start: int, headers: list[list[str]], width: int) -> np.ndarray:
    """The rows from `start` on, but for comments and for the header where files were joined end to end."""
    rows, starts = np.arange(start, len(cells.widths)), cells.starts
    openings = {header[0] for header in headers}
    suspect = mapped(
        cells.flat[starts[rows]], lambda cell: (cell := cell.strip())[:1] == "#" or cell in openings, bool
    )
    keep = np.ones(len(rows), dtype=bool)
    for k in np.flatnonzero(suspect):
        row = [cell.strip() for cell in cells.flat[starts[rows[k]] :][: cells.widths[rows[k]]]]
        if row in headers:
            keep[k] = False
        elif row[0].startswith("#") and cells.separator is not None:
            if cells.separator != " " and len(row) == width and any(row[1:]) and re.match(r"#[^\s#]", row[0]):
                raise ProfileError(
                    f"{path}, line {cells.lines[rows[k]]}: {row[0]!r} may be a name or a comment; "
                    "put an apostrophe before a name, or a space after the # of a comment"
                )
            keep[k] = False
    return rows[keep]


def _names(path: Path, headers: list[list[str]], top: _Top, options: Options) -> list[str]:
    if not headers:
        if options.header and len(options.header) not in (top.width, top.filled[-1] + 1):
            raise ProfileError(
                f"--header gives {counted(len(options.header), 'name')}, but {path} has "
                f"{counted(top.width, 'column')}; give a name for each"
            )
        return list(options.header) or [""] * top.width
    names = [unshield(name) for name in _uncommented(headers[-1])]
    if len(headers) > 1:
        # White space cannot show the empty cells at the start of a row.
        return [""] * (top.width - len(names)) + names if top.spaced else names
    # R writes no cell above its row names, which may be numbers.
    row_names = 0 not in top.numeric or [row[0] for row in top.rows[1:3]] == ["1", "2"]
    if len(names) == top.width - 1 == top.filled[-1] and row_names and not has_role(names[0], "problem"):
        return ["", *names]
    return names


def _header_rows(cells: Cells, top: _Top) -> tuple[int, int]:
    """Where the header starts and ends. It has no row, one, or two."""
    if cells.headed:
        return 0, 1
    if (lower := lower_header_row(top.rows, top.is_value, top.spaced)) is not None:
        return lower - 1, lower + 1
    place, end = top.header()
    if place is None:
        return end, end
    # `Problem, n, Method,` above `, , A, B`: each row names the columns that the other leaves open.
    for k in (place, place - 1):
        if k >= 0 and k + 1 < len(top.rows) and len(top.rows[k]) == len(top.rows[k + 1]):
            upper, under = (top.rows[k + i][top.filled[0] :] for i in (0, 1))
            named = [j for j, cell in enumerate(under) if cell]
            spanned = len(named) > 1 and all(upper[: named[0]]) and not all(upper[j] for j in named)
            if spanned and named[0] and not any(top.is_value(under[j]) for j in named):
                return k, k + 2
    return place, end


def sheet_of(path: Path, cells: Cells, options: Options) -> Sheet:
    if not len(cells.widths):
        raise ProfileError(f"{path} is empty; give a file of results")
    marks = Marks(options.fail_mark)
    top = _Top(cells, marks)
    first, start = _header_rows(cells, top)
    if start - first == 1 and not cells.headed and top.may_be_title(row := top.rows[first]):
        if not options.header:
            raise ProfileError(
                f"{path}, line {cells.lines[first]}: this may be a title or the header; give {flag('header', ','.join(row))} "
                "if it is the header, or else the names of the columns in its place"
            )
        first = start
    if not (headers := top.rows[first:start]):
        top.check_titles(path, cells, start, named=bool(options.header))
    names, pairs, remarks = _names(path, headers, top, options), dict[int, tuple[str, str]](), [cells.form]
    if max(map(len, names)) > LONGEST_NAME:
        raise ProfileError(f"{path}: a column's name has more than {LONGEST_NAME:,} characters; shorten it")
    if len(headers) > 1:
        where = f"{path}, {cells.unit} {cells.lines[first]}"
        names, pairs = two_row_pairs(where, headers[0], names, top.spaced)
    # pandas names its index in a row of its own.
    index = top.rows[start] if headers and start + 1 < len(top.rows) else [""]
    levels = list(takewhile(is_column_name, index))
    if (pairs or not names[0]) and has_role(index[0], "problem") and not any(index[len(levels) :]):
        names[: len(levels)] = levels[: len(names)]
        start += 1
    rows = _body_rows(path, cells, start, headers, len(names))
    if not len(rows):
        raise ProfileError(f"{path} has no rows of results; check that it is the right file")
    table = _rectangle(path, cells, rows, len(names))
    used = [j for j, name in enumerate(names) if name or any(map(str.strip, table[:, j]))]
    if not headers and not options.header:
        # With no name to tell by, an empty column between others is a solver that always failed.
        used = list(range(used[0], used[-1] + 1))
    if first:
        remarks.append(f"skipped as a title: {cells.unit} {listing(cells.lines[:first], 4)}")
    if skipped := len(cells.widths) - start - len(rows):
        remarks.append(f"skipped as comments or repeated headers: {counted(skipped, cells.unit)}")
    if not headers:
        remarks.append("columns named by --header" if options.header else "no header")
    headed = bool(headers or options.header)
    sheet = Sheet(
        path, options, cells.lines[rows], cells.separator, cells.unit, cells.tables, headed, remarks=remarks
    )
    sheet.columns = [Column(sheet, names[j], table[:, j], j + 1, pairs.get(j)) for j in used]
    return sheet
