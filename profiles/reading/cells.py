"""Text to rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import compress, islice
from pathlib import Path

import numpy as np

from profiles.errors import ProfileError
from profiles.reading.numbers import is_number, is_value

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "white space"}
_SAMPLE_LINES = 200
_WHITE_SPACE = "".join(filter(str.isspace, map(chr, range(0x3001))))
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
    """The later rows, which say more than the titles at the top."""
    if separator == " ":
        rows = [words(line) for line in lines]
    else:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    return rows[min(len(rows) // 2, 20) :]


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
    lines = (
        line
        for line in io.StringIO(text[: csv.field_size_limit()])
        if line.strip() and not _RULE.fullmatch(line)
    )
    sample = list(islice(lines, _SAMPLE_LINES))
    sample = [line for line in sample if not line.lstrip().startswith("#")] or sample or [""]
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?\n', sample[0], re.IGNORECASE):
        return declared[1]
    rows = {separator: _split(sample, separator) for separator in SEPARATORS}
    regularity = {separator: _regularity(split) for separator, split in rows.items()}
    marked = [separator for separator in "\t;|," if regularity[separator] > 0.6 * max(regularity.values())]
    if not marked:
        return " "

    def merit(separator: str) -> tuple[bool, bool]:
        # A label such as `a; b` puts semicolons in a CSV file, but not between its numbers.
        frees_numbers = any(is_value(cell) for row in rows[separator] for cell in row if cell.strip())
        return frees_numbers, regularity[separator] >= 0.95 * max(regularity[other] for other in marked)

    best = max(marked, key=merit)
    if best == "," and _spaces_beat_commas(rows[" "], rows[","]):
        return " "
    # Tabs that only line columns up come in varying numbers.
    return " " if best == "\t" and regularity["\t"] < regularity[" "] == 1 else best


def _delimited_rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line, start, row = 1, 1, [""]
    usual_limit = csv.field_size_limit(len(text))  # An error message in a sweep may be longer than 128 kB.
    try:
        for row in reader:
            yield line, row
            start, line = line, reader.line_num + 1
    except csv.Error as error:
        raise ProfileError(f"{path}, line {line}: {error}; look for a quote that is never closed") from None
    finally:
        csv.field_size_limit(usual_limit)
    if row and "\n" in row[-1] and not text.rstrip().endswith('"'):
        raise ProfileError(f"{path}, line {start}: a quote is never closed; close it or remove it")


def _unquoted_cells(text: str, separator: str, form: str) -> Cells:
    """Without quotes, one split of the whole text does the work of the csv module in half the time."""
    lines, filler = text.split("\n"), _WHITE_SPACE + separator
    filled = np.array([bool(line.strip(filler)) for line in lines])
    lines = list(compress(lines, filled.tolist()))
    widths = np.array([line.count(separator) for line in lines], dtype=int) + 1
    flat = np.array(separator.join(lines).split(separator), dtype=object)
    return Cells(flat, widths, np.flatnonzero(filled) + 1, separator, form)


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
    form = f"separated by {SEPARATORS[separator]}"
    if separator == " ":
        return Cells.of(_spaced_rows(text), separator, form)
    if '"' in text:
        return Cells.of(_delimited_rows(path, text, separator), separator, form)
    return _unquoted_cells(text, separator, form)
