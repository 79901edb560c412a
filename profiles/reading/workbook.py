"""An .xlsx workbook to rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from profiles.errors import ProfileError, listing, unknown
from profiles.reading.cells import Cells
from profiles.reading.text import check_size

SIGNATURE = b"PK\x03\x04"


def _rows(page: Any) -> Iterator[list[str]]:
    page.reset_dimensions()  # Some writers record a wrong extent, which would cut the table short.
    for row in page.iter_rows(values_only=True):
        yield ["" if cell is None else str(cell) for cell in row]


def _chosen_sheet(path: Path, book: Any, wanted: str | None) -> str:
    names = [page.title for page in book.worksheets]
    if wanted is not None:
        if found := [name for name in names if name.casefold() == wanted.casefold()]:
            return found[0]
        raise unknown(f"sheet of {path}", wanted, names)
    tables = [name for name in names if any(sum(map(bool, row)) > 1 for row in _rows(book[name]))]
    if len(tables) > 1:
        raise ProfileError(f"{path} has several sheets ({listing(tables)}); choose one with --sheet")
    return (tables or names)[0]


def workbook_cells(path: Path, content: bytes, sheet: str | None) -> Cells:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            check_size(path, sum(member.file_size for member in archive.infolist()))
            values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            name = _chosen_sheet(path, values, sheet)
            # A formula that was never calculated has no value, and must not pass for a failed run.
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
            rows = [
                [value or formula for value, formula in zip(*pair, strict=True)]
                for pair in zip(_rows(values[name]), _rows(formulas[name]), strict=True)
            ]
    except (zipfile.BadZipFile, KeyError, OSError, ParseError):
        raise ProfileError(f"{path} is not a readable workbook; save it as .xlsx or CSV") from None
    width = max(map(len, rows), default=0)
    padded = (row + [""] * (width - len(row)) for row in rows)
    return Cells.of(enumerate(padded, 1), None, f"sheet {name!r}")
