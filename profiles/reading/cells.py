"""Text to rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from profiles.errors import ProfileError
from profiles.reading.numbers import is_number

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "white space"}
_SAMPLE_LINES = 200
_RULE = re.compile(r"[\s|:+]*[-=_]{3}[-=_\s|:+]*")


@dataclass(frozen=True)
class Cells:
    """Rows that are not empty, end to end: a list a row would take several times the time and memory."""

    flat: np.ndarray
    widths: np.ndarray
    lines: np.ndarray
    separator: str | None  # None in a workbook
    form: str

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[str]]], separator: str | None, form: str) -> "Cells":
        flat, widths, lines = [], [], []
        for line, row in rows:
            if row and (row[0].strip() or "".join(row).strip()):
                flat += row
                widths.append(len(row))
                lines.append(line)
        return cls(np.array(flat, dtype=object), np.array(widths, int), np.array(lines, int), separator, form)

    @property
    def starts(self) -> np.ndarray:
        return self.widths.cumsum() - self.widths

    def head(self, count: int) -> list[list[str]]:
        spans = zip(self.starts[:count], self.widths[:count], strict=True)
        return [[cell.strip() for cell in self.flat[start : start + width]] for start, width in spans]


def words(line: str) -> list[str]:
    """Split at white space, keeping what stands between double quotes together."""
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"(?!\S)|(\S+)', line)]


def _split(lines: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        return [words(line) for line in lines]
    return [next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True)) for line in lines]


def _regularity(rows: list[list[str]]) -> float:
    """The share of rows that have the commonest width above 1."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0) / len(rows)


def _spaces_beat_commas(by_space: list[list[str]], by_comma: list[list[str]]) -> bool:
    """Commas may be decimal marks, or part of solvers' labels, in text that white space separates."""
    tokens = [token for row in by_space for token in row]
    if not any(map(is_number, tokens)) or _regularity(by_space) < _regularity(by_comma):
        return False
    decimal_commas = all(is_number(token) and token.strip(",") == token for token in tokens if "," in token)
    return decimal_commas or not any(is_number(cell) for row in by_comma for cell in row)


def _separator(text: str) -> str:
    lines = (line for line in io.StringIO(text[:1_000_000]) if line.strip() and not _RULE.fullmatch(line))
    sample = list(islice(lines, _SAMPLE_LINES))
    sample = [line for line in sample if not line.lstrip().startswith("#")] or sample or [""]
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?\n', sample[0], re.IGNORECASE):
        return declared[1]
    # The later half says more, since titles stand at the top.
    sample = sample[min(len(sample) // 2, 20) :]
    rows = {separator: _split(sample, separator) for separator in SEPARATORS}
    regularity = {separator: _regularity(split) for separator, split in rows.items()}
    marked = [separator for separator in "\t;|," if regularity[separator] > 0.6 * max(regularity.values())]
    if not marked:
        return " "
    # A label such as `a; b` puts a semicolon in some rows of a CSV file; a separator is in all of them.
    best = max(
        marked, key=lambda separator: regularity[separator] >= 0.95 * max(map(regularity.__getitem__, marked))
    )
    if best == "," and _spaces_beat_commas(rows[" "], rows[","]):
        return " "
    # Tabs that only line columns up come in varying numbers.
    return " " if best == "\t" and regularity["\t"] < regularity[" "] == 1 else best


def _delimited_rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise ProfileError(f"{path}, line {line}: {error}; look for a quote that is never closed") from None


def _spaced_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        row = words(line)
        if row[:1] == ["#"] and len(row) > 1:
            row[:2] = [f"# {row[1]}"]
        yield number, row


def text_cells(path: Path, text: str) -> Cells:
    separator = _separator(text)
    if separator in " |":
        text = "\n".join("" if _RULE.fullmatch(line) else line for line in text.split("\n"))
    rows = _spaced_rows(text) if separator == " " else _delimited_rows(path, text, separator)
    return Cells.of(rows, separator, f"separated by {SEPARATORS[separator]}")
