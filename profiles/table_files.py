"""Tables as CSV, Markdown and booktabs LaTeX."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from profiles.files import StrPath, replacing, suffixed, write_text
from profiles.markup import markdown, one_line, shield, tex

ROWS_ON_A_PAGE = 40
_ROWS_AT_ONCE = 100_000
_FIGURES = re.compile(r"([-+\d.,%/()\[\] eF]|to|inf|n/a)*")


def _field(value: object) -> str:
    text = str(shield(value))
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",\r\n]', text) else text


def _fields(column: pd.Series) -> list[str]:
    """Format each distinct value once, which is several times faster than `DataFrame.to_csv`."""
    if column.dtype == object:
        # Not by distinct value: 1, 1.0 and True are equal, but are written differently.
        return ["" if blank else _field(value) for value, blank in zip(column, column.isna(), strict=True)]
    codes, values = pd.factorize(column)
    spell = repr if pd.api.types.is_numeric_dtype(column) else _field
    return np.array([*map(spell, values.tolist()), ""], dtype=object)[codes].tolist()


def write_csv(frame: pd.DataFrame, path: StrPath) -> None:
    """Write `frame`, without its index, as UTF-8 CSV at full precision. The file appears whole or not at all.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which `read_results` removes.
    """
    with (
        replacing(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        file.write(",".join(map(_field, frame.columns)) + "\n")
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            columns = [_fields(column) for _, column in frame.iloc[start : start + _ROWS_AT_ONCE].items()]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


@dataclass(frozen=True)
class TextTable:
    """A table as the text of its cells. `groups` spans the header where the columns have two levels."""

    groups: list[tuple[str, int]]
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "TextTable":
        """The index is shown unless it is a nameless numbering of the rows."""
        if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
            names = [name or "" for name in frame.index.names]
            frame = frame.reset_index(names=names, allow_duplicates=True, col_level=frame.columns.nlevels - 1)
        header = [str(name) for name in frame.columns.get_level_values(-1)]
        above = frame.columns.get_level_values(0) if frame.columns.nlevels > 1 else []
        groups = [(str(name), len(list(span))) for name, span in groupby(above)]
        cells = frame.astype(object).where(frame.notna(), "").to_numpy()
        rows = [[str(cell) for cell in row] for row in cells]
        numeric = [all(_FIGURES.fullmatch(row[j]) for row in rows) for j in range(len(header))]
        return cls(groups, header, rows, numeric)

    @property
    def flat_header(self) -> list[str]:
        above = [name for name, span in self.groups for _ in range(span)] or [""] * len(self.header)
        return [f"{group} {name}".strip() for group, name in zip(above, self.header, strict=True)]


def plain_text(frame: pd.DataFrame) -> str:
    table = TextTable.of(frame)
    rows = [[one_line(cell) for cell in row] for row in [table.flat_header, *table.rows]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    forms = [
        f"{{:{'>' if right else '<'}{width}}}" for right, width in zip(table.numeric, widths, strict=True)
    ]
    return "\n".join("  ".join(forms).format(*row).rstrip() for row in rows)


def _markdown(table: TextTable, notes: Sequence[str]) -> str:
    rows = [[markdown(cell) for cell in row] for row in [table.flat_header, *table.rows]]
    rows.insert(1, ["---:" if numeric else "---" for numeric in table.numeric])
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([*lines, *(f"\n{markdown(note)}" for note in notes), ""])


def _tex_row(cells: Sequence[str]) -> str:
    return " & ".join(re.sub(r"^-(?=[\d.])", "$-$", tex(cell)) for cell in cells) + r" \\"


def _tex_groups(groups: Sequence[tuple[str, int]]) -> list[str]:
    cells, rules, column = [], [], 1
    for name, span in groups:
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{tex(name)}}}")
        if name:
            rules.append(rf"\cmidrule(lr){{{column}-{column + span - 1}}}")
        column += span
    return [" & ".join(cells) + r" \\", " ".join(rules)] if groups else []


def _booktabs(table: TextTable, notes: Sequence[str]) -> str:
    long = len(table.rows) > ROWS_ON_A_PAGE
    environment = "longtable" if long else "tabular"
    body = [_tex_row(row) for row in table.rows]
    totals = [i for i, row in enumerate(table.rows) if i and row[0].startswith("Total")]
    if totals:
        body.insert(totals[-1], r"\midrule")
    lines = [
        rf"% Needs \usepackage{{booktabs{',longtable' if long else ''}}}.",
        *(f"% {tex(note)}" for note in notes),
        rf"\begin{{{environment}}}{{{''.join('r' if numeric else 'l' for numeric in table.numeric)}}}",
        r"\toprule",
        *_tex_groups(table.groups),
        _tex_row(table.header),
        r"\midrule\endhead" if long else r"\midrule",
        *body,
        r"\bottomrule",
        rf"\end{{{environment}}}",
    ]
    return "\n".join([*lines, ""])


def write_table(frame: pd.DataFrame, path: StrPath, *, notes: Sequence[str] = ()) -> None:
    """Write a ready-formatted table to `path` plus .tex (booktabs), .md and .csv.

    The index is written unless it is a nameless numbering. `notes` follow the Markdown table, and open the
    TeX file as comments, for the caption.
    """
    table = TextTable.of(frame)
    write_text(suffixed(path, "tex"), _booktabs(table, notes))
    write_text(suffixed(path, "md"), _markdown(table, notes))
    write_csv(pd.DataFrame(table.rows, columns=table.flat_header), suffixed(path, "csv"))
