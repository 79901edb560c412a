"""Cells to numbers, in either decimal convention."""

import re
import unicodedata
from typing import Literal

from profiles.reading.vocabulary import BLANKS, MARKS, key

Decimal = Literal["point", "comma"]

_GAPS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_EXPONENT = r"(e[+-]?\d+)?"
_FORMS = {
    "point": re.compile(rf"[+-]?(([1-9]\d{{0,2}}(,\d{{3}})+|\d+)(\.\d*)?|\.\d+){_EXPONENT}"),
    "comma": re.compile(rf"[+-]?(([1-9]\d{{0,2}}(\.\d{{3}})+|\d+)(,\d*)?|,\d+){_EXPONENT}"),
}


def _tidied(cell: str) -> str:
    text = _GAPS.sub("", unicodedata.normalize("NFKC", cell).strip().lower()).replace("\N{MINUS SIGN}", "-")
    return re.sub(r"(?<=\d)d(?=[+-]?\d)", "e", text)  # Fortran writes 1.5D+03.


def parse(cell: str, decimal: Decimal) -> float | None:
    """The number in a cell: NaN for a blank, infinity for a failure mark, None for anything else."""
    word = cell.strip().lower()
    if word in BLANKS:
        return float("nan")
    if key(word) in MARKS:
        return float("inf")
    if word.lstrip("+-") in ("inf", "infinity"):
        return float(word)
    if not _FORMS[decimal].fullmatch(text := _tidied(cell)):
        return None
    return float(text.replace(",", "") if decimal == "point" else text.replace(".", "").replace(",", "."))


def conventions(cell: str) -> list[str]:
    """The decimal conventions in which a cell is a number."""
    text = _tidied(cell)
    return [decimal for decimal, form in _FORMS.items() if form.fullmatch(text)]


def is_number(cell: str) -> bool:
    return bool(conventions(cell))


def is_value(cell: str) -> bool:
    """Whether a cell could stand in a column of costs."""
    return parse(cell, "point") is not None or is_number(cell)
