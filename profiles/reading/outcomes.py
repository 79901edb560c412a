"""Which runs succeeded, and why the others failed."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from profiles.errors import ProfileError, listing
from profiles.reading.conditions import holds
from profiles.reading.numbers import is_number, parse
from profiles.reading.options import Options, flag
from profiles.reading.sheet import Sheet, mapped
from profiles.reading.vocabulary import NO, YES, hints_at, key, meaning_of_yes, outcome_of
from profiles.runs import SUCCESS

FAILED = "failed"
_LETTERS = ({"s", "f"}, {"c", "f"}, {"p", "f"}, {"c", "d"})  # success beside failure


def status_key(word: str) -> str:
    """Codes match by value, with their sign; words match in any case and punctuation."""
    value = parse(word, "point")
    return f"{value + 0:g}" if value is not None and np.isfinite(value) else key(word)


def holds_outcomes(sheet: Sheet, column: int) -> bool:
    """Whether a column, whatever its name, holds words of success or failure, or codes under such a name."""
    name, sample = sheet.names[column], sheet.sample(column)
    if hints_at(name, "status") and sample and all(re.fullmatch(r"-?\d\d?", cell) for cell in sample):
        return True  # codes, whose meaning the user must give
    answers = meaning_of_yes(name) is not None
    if not answers and any(map(is_number, sample)):
        return False
    counts = pd.Series(sheet.cells[:, column], dtype=object).value_counts()[:200]
    words = {cell.strip(): count for cell, count in counts.items() if cell.strip()}
    if not (keys := set(map(status_key, words))) or keys <= YES | NO:
        return bool(keys) and answers
    if max(map(len, keys)) == 1:  # Other letters are classes of problems.
        return keys in _LETTERS
    telling = {
        word for word in words if key(word) not in YES | NO and len(word) > 1 and outcome_of(word) is not None
    }
    return bool(telling) and (
        len(keys) <= 3 or 2 * sum(words[word] for word in telling) >= sum(words.values())
    )


def holds_answers(sheet: Sheet, column: int) -> bool:
    """Whether a column holds both yes and no, in words."""
    if not all(key(cell) in (YES | NO) - {"0", "1"} for cell in sheet.sample(column)):
        return False
    keys = {key(cell) for cell in pd.unique(sheet.cells[:, column]) if cell}
    return bool(keys & YES and keys & NO)


def _success_test(
    sheet: Sheet, column: int, words: list[str], stated: Sequence[str]
) -> Callable[[str], bool]:
    if stated:
        wanted = {status_key(word) for word in stated}
        return lambda word: status_key(word) in wanted
    name, keys = sheet.names[column], {status_key(word) for word in words if word}
    yes = meaning_of_yes(name)
    if keys <= YES | NO and (yes is not None or (keys & YES and not keys & {"0", "1"})):
        return lambda word: status_key(word) in (NO if yes is False else YES)
    outcomes = {word: False if word in sheet.marks else outcome_of(word) for word in words if word}
    if keys in _LETTERS:
        return lambda word: word not in ("f", "d", "")
    if True in outcomes.values() and yes is not False:
        return lambda word: bool(outcomes.get(word))
    # Where only failures are named, the other runs succeeded.
    if keys and (None not in outcomes.values() or any(word in sheet.marks for word in outcomes)):
        return lambda word: outcomes.get(word) is None
    example = next((word for word in words if word and outcomes[word] is None and "," not in word), None)
    raise ProfileError(
        f"{sheet.path}: column {sheet.label(column)!r} holds {listing(word or 'empty cells' for word in words)}; "
        + (f"say which of them mean success, as in {flag('success', example)} or " if example else "")
        + f"leave it out with {sheet.ignore_flag(column)}"
    )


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
        return FAILED if not word or meaning_of_yes(sheet.names[column]) is not None else word

    return mapped(cells, status)


def statuses_from_costs(costs: np.ndarray) -> np.ndarray:
    """A run (a row of costs) has failed if any cost is marked or negative, or if it has no cost at all."""
    failed = (np.isinf(costs) | (costs < 0)).any(axis=1) | np.isnan(costs).all(axis=1)
    return np.array([SUCCESS, FAILED], dtype=object)[failed.astype(int)]


def apply_solved_if(sheet: Sheet, statuses: np.ndarray, options: Options, cost: int | None) -> None:
    for condition in options.solved_if:
        unmet = (statuses == SUCCESS) & ~holds(sheet, condition, cost)
        statuses[unmet] = f"not {condition}"
        sheet.remarks.append(f"failed for want of {condition}: {unmet.sum():,}")


def remark_on_cap(sheet: Sheet, column: int, costs: np.ndarray) -> None:
    """Runs that stopped at a limit all have the same cost, and it is the largest."""
    top = np.nanmax(costs, initial=0)
    if (count := (costs == top).sum()) > 1 and (costs < top).any():
        mend = flag("solved-if", f"{sheet.label(column)}<{top:.15g}")
        sheet.remarks.append(
            f"the largest cost, {top:.15g}, occurs {count:,} times: give {mend} if it is a limit"
        )
