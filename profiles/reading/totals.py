"""Rows of totals and means, which are no problems."""

import re

import numpy as np

from profiles.errors import listing
from profiles.reading.sheet import Sheet
from profiles.reading.vocabulary import SUMMARY_FILLERS, SUMMARY_WORDS, metric_of

_LAST_ROWS = 1000  # totals are for tables that people read, which are shorter


def is_summary(label: str) -> bool:
    """True for `Grand total` and `Total NOI`, but not for `Sum squares` or `total variation`."""
    words = re.findall(r"[^\W_]+|%", re.sub(r" of \d+$", "", label.casefold()))
    others = [word for word in words if word not in SUMMARY_WORDS]
    return len(others) < len(words) and all(word in SUMMARY_FILLERS or metric_of(word) for word in others)


def drop_totals(sheet: Sheet, names: int, status: list[int]) -> None:
    """A paper's table ends with totals, named in the problems' column or, if that is blank, the first."""
    rows, lines = sheet.cells[-_LAST_ROWS:], sheet.lines[-_LAST_ROWS:]
    labels = [(row[names] or "").strip() or (row[0] or "").strip() for row in rows]
    # A row with a word for its status is a run, even on a problem called `sum`.
    ran = [any((row[j] or "").strip()[:1].isalpha() for j in status) for row in rows]
    summaries = [is_summary(label) and not run for label, run in zip(labels, ran, strict=True)]
    kept = max((k + 1 for k, summary in enumerate(summaries) if not summary), default=0)
    if doubtful := dict.fromkeys(repr(labels[k]) for k in range(kept) if summaries[k]):
        sheet.remarks.append(f"counted as problems, so delete them if they are totals: {listing(doubtful)}")
    if totals := len(rows) - kept:
        sheet.remarks.append(f"skipped as totals: line {listing(np.unique(lines[kept:]))}")
        sheet.keep(np.arange(len(sheet)) < len(sheet) - totals)
