"""Rows and columns that the author computed from the others: totals, means, ratios and row numbers."""

import re
from itertools import permutations

import numpy as np

from profiles.errors import listing
from profiles.reading.numbers import parse
from profiles.reading.sheet import Sheet
from profiles.reading.vocabulary import ROW_NUMBERS, SUMMARY_FILLERS, SUMMARY_WORDS, key, metric_of, words_of

_LAST_ROWS = 1000  # totals are for tables that people read, which are shorter


def is_summary(label: str) -> bool:
    """True for `Grand total` and `Total NOI`, but not for `Sum squares` or `total variation`."""
    words = re.findall(r"[^\W_]+|%", re.sub(r" of \d+$", "", label.casefold()))
    others = [word for word in words if word not in SUMMARY_WORDS]
    return len(others) < len(words) and all(word in SUMMARY_FILLERS or metric_of(word) for word in others)


def _numbers(cells: np.ndarray) -> np.ndarray:
    """A rough reading, with NaN for all that is no finite number."""
    values = np.array(
        [parse((cell or "").rstrip(" %").replace(",", "."), "point") for cell in cells.flat], float
    )
    return np.where(np.isfinite(values), values, np.nan).reshape(cells.shape)


def _sums_the_others(rows: np.ndarray) -> bool:
    """Whether the last row holds the sum of each column, under whatever name and in whatever language."""
    if len(rows) < 4 or rows.size > 20_000:
        return False
    values = _numbers(rows)
    values = values[:, values[-1] > 0]
    sums = np.isclose(np.nansum(values[:-1], axis=0), values[-1], rtol=1e-4) & (
        (values[:-1] > 0).sum(axis=0) > 2
    )
    return sums.sum() > 1 and bool(sums.all())


def drop_totals(sheet: Sheet, names: int, status: list[int]) -> None:
    """A paper's table ends with totals, named in the problems' column or, if that is blank, the first."""
    rows, lines = sheet.cells[-_LAST_ROWS:], sheet.lines[-_LAST_ROWS:]
    labels = [(row[names] or "").strip() or (row[0] or "").strip() for row in rows]
    # A row with a word for its status is a run, even on a problem called `sum`.
    ran = [any((row[j] or "").strip()[:1].isalpha() for j in status) for row in rows]
    summaries = [is_summary(label) and not run for label, run in zip(labels, ran, strict=True)]
    last = max((k for k, summary in enumerate(summaries) if not summary), default=0)
    summaries[last] |= not ran[last] and _sums_the_others(rows[: last + 1, names + 1 :])
    kept = max((k + 1 for k, summary in enumerate(summaries) if not summary), default=0)
    if doubtful := dict.fromkeys(repr(labels[k]) for k in range(kept) if summaries[k]):
        sheet.remarks.append(f"counted as problems, so delete them if they are totals: {listing(doubtful)}")
    if totals := len(rows) - kept:
        sheet.remarks.append(f"skipped as totals: {sheet.unit} {listing(np.unique(lines[kept:]))}")
        sheet.keep(np.arange(len(sheet)) < len(sheet) - totals)


def is_derived(sheet: Sheet, column: int, others: list[int]) -> bool:
    """Whether a column is named like `Best`, `Mean` or `A/B`, and holds just that of the other columns."""
    name = sheet.names[column]
    if not (is_summary(name) or "/" in name or any(word in SUMMARY_WORDS for word in words_of(name))):
        return False
    own, rest = _numbers(sheet.cells[:100, column]), _numbers(sheet.cells[:100, others[:30]])
    whole = ~np.isnan(own) & ~np.isnan(rest).any(axis=1)
    if whole.sum() < 2 or len(others) < 2:
        return False
    own, rest = own[whole], rest[whole]
    formulas = [summary(rest, axis=1) for summary in (np.min, np.max, np.sum, np.mean, np.median)]
    with np.errstate(all="ignore"):
        for a, b in permutations(rest.T, 2):
            formulas += [a / b, 100 * a / b, 100 * (1 - a / b), 100 * (a / b - 1)]
    # Right to the last digit that the author gave.
    digits = next((k for k in range(12) if (own.round(k) == own).all()), 12)
    return any(np.allclose(own, formula, rtol=0, atol=0.51 * 10.0**-digits) for formula in formulas)


def row_numbers(sheet: Sheet, column: int) -> np.ndarray:
    """A column's whole numbers, as in `7`, `7.` or `(7)`. Empty if it holds anything else but totals."""
    cells = [text for cell in sheet.cells[:_LAST_ROWS, column] if cell and (text := cell.strip())]
    numbers = [re.fullmatch(r"\(?([0-9]{1,9})(\.0*|\))?", cell) for cell in cells]
    if not all(number or is_summary(cell) for number, cell in zip(numbers, cells, strict=True)):
        return np.array([], dtype=int)
    return np.array([int(number[1]) for number in numbers if number], dtype=int)


def is_named_as_row_numbers(name: str) -> bool:
    return key(name) in ROW_NUMBERS or "#" in name or any(word in ROW_NUMBERS for word in words_of(name))
