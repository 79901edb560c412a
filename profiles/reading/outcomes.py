"""Which runs succeeded, and why the others failed."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from profiles.errors import ProfileError, listing
from profiles.reading import vocabulary
from profiles.reading.conditions import holds
from profiles.reading.numbers import parse
from profiles.reading.options import Options
from profiles.reading.sheet import Sheet, mapped
from profiles.reading.vocabulary import key
from profiles.runs import SUCCESS

FAILED = "failed"


def status_key(word: str) -> str:
    """Codes match by value, with their sign; words match in any case and punctuation."""
    value = parse(word, "point")
    return f"{value + 0:g}" if value is not None and np.isfinite(value) else key(word)


def _success_test(
    sheet: Sheet, column: int, words: list[str], stated: Sequence[str]
) -> Callable[[str], bool]:
    if stated:
        wanted = {status_key(word) for word in stated}
        return lambda word: status_key(word) in wanted
    name, keys = sheet.names[column], {status_key(word) for word in words if word}
    if key(name) in vocabulary.YES_NO_COLUMNS and keys <= vocabulary.YES | vocabulary.NO:
        answers = vocabulary.NO if key(name) == "failed" else vocabulary.YES
        return lambda word: status_key(word) in answers
    known = vocabulary.SUCCESS_WORDS | vocabulary.FAILURE_WORDS
    if key(name) == "failed" or not keys or not (keys & vocabulary.SUCCESS_WORDS or keys <= known):
        raise ProfileError(
            f"{sheet.path}: column {name!r} holds {listing(word or 'empty cells' for word in words)}; "
            f"say which of them mean success with --success, or give --ignore {name}"
        )
    return lambda word: key(word) in vocabulary.SUCCESS_WORDS


def statuses_from_column(sheet: Sheet, column: int, stated: Sequence[str]) -> np.ndarray:
    cells = mapped(sheet.text(column), str.lower)
    counts = pd.Series(cells, dtype=object).value_counts()
    words = list(counts.index)
    is_success = _success_test(sheet, column, words, stated)
    for title, side in (("solved", True), ("failed", False)):
        if found := [f"{word or 'empty'} ({counts[word]:,})" for word in words if is_success(word) == side]:
            sheet.remarks.append(f"{title}: {listing(found, 12)}")

    def status(word: str) -> str:
        if is_success(word):
            return SUCCESS
        if word == SUCCESS:
            return f"{SUCCESS}, not accepted"
        return FAILED if not word or key(sheet.names[column]) in vocabulary.YES_NO_COLUMNS else word

    return mapped(cells, status)


def statuses_from_costs(costs: np.ndarray) -> np.ndarray:
    """A run (a row of costs) has failed if any cost is marked or negative, or if it has no cost at all."""
    failed = (np.isinf(costs) | (costs < 0)).any(axis=1) | np.isnan(costs).all(axis=1)
    return np.array([SUCCESS, FAILED], dtype=object)[failed.astype(int)]


def apply_solved_if(sheet: Sheet, statuses: np.ndarray, options: Options) -> None:
    for condition in options.solved_if:
        unmet = (statuses == SUCCESS) & ~holds(sheet, condition)
        statuses[unmet] = f"not {condition}"
        sheet.remarks.append(f"failed for want of {condition}: {unmet.sum():,}")
