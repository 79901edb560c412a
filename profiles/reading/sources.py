"""Reading sweep folders and result files of every supported kind."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from profiles.errors import ProfileError, counted, listing, unknown
from profiles.files import StrPath
from profiles.reading import workbook
from profiles.reading.cells import text_cells
from profiles.reading.header import sheet_of
from profiles.reading.layouts import table_part
from profiles.reading.merging import merge
from profiles.reading.options import Options
from profiles.reading.part import Part
from profiles.reading.perprof import is_perprof, perprof_part
from profiles.reading.sheet import Sheet
from profiles.reading.text import decode, read_bytes
from profiles.reading.vocabulary import key, metric_of

_DESCRIPTIONS = {
    "tidy": "a tidy table",
    "wide": "a wide table, a column per solver",
    "per-solver": "one solver's table",
    "perprof": "perprof-py's format",
}


@dataclass(frozen=True, eq=False)
class Results:
    """Tidy `runs`, in which success is spelt `converged`, and the names of their cost columns, `metrics`.

    `notes` say how each source was read, `caveats` what the sources themselves did to the costs, and
    `provenance` what sweeps recorded about themselves.
    """

    runs: pd.DataFrame
    metrics: list[str]
    notes: list[str]
    caveats: list[str]
    provenance: dict[str, str]


def table_of(source: Path) -> Path:
    """The file that holds a source's runs."""
    if not source.is_dir():
        return source
    if (table := source / "runs.csv").is_file():
        return table
    if inner := sorted(path.parent for path in source.glob("*/runs.csv")):
        raise ProfileError(f"{source} holds several sweeps; name those to profile: {listing(inner)}")
    raise ProfileError(
        f"{source} has no runs.csv; give a finished sweep's folder, or files, as in {source / '*.csv'}"
    )


def _read(path: Path, options: Options) -> Part:
    content = read_bytes(path)
    if content.startswith(workbook.SIGNATURE):
        return table_part(
            sheet_of(path, workbook.workbook_cells(path, content, options.sheet), options), options
        )
    text, remark = decode(path, content, options.encoding)
    del content
    if options.layout == "perprof" or (
        options.layout is None and not options.header and is_perprof(text, options.success)
    ):
        part = perprof_part(path, text, options)
    else:
        part = table_part(sheet_of(path, text_cells(path, text), options), options)
    if remark:
        part.remarks.append(remark)
    return part


def read_sheet(path: Path) -> Sheet:
    """The named columns of a text file, for a table that holds no costs."""
    text, _ = decode(path, read_bytes(path), None)
    return sheet_of(path, text_cells(path, text), Options())


def _source_names(sources: Sequence[Path]) -> list[str]:
    """The shortest ends of the paths that tell them apart."""
    paths = [Path(os.path.abspath(source)) for source in sources]  # noqa: PTH100 (links keep their names)
    paths = [
        path.parent if path.name == "runs.csv" else path if path.is_dir() else path.with_suffix("")
        for path in paths
    ]
    for depth in range(1, max(len(path.parts) for path in paths)):
        if len(set(names := ["/".join(path.parts[-depth:]) for path in paths])) == len(paths):
            return names
    return [str(source) for source in sources]


def _provenance(folder: Path, notes: list[str]) -> dict[str, str]:
    path = folder / "provenance.json"
    if not path.is_file():
        return {}
    try:
        return {str(key): str(value) for key, value in json.loads(read_bytes(path)).items()}
    except (ValueError, AttributeError):
        notes.append(f"{path} is not a JSON object, and was passed over.")
        return {}


def _described(part: Part) -> str:
    remarks = "; ".join(dict.fromkeys(part.remarks))
    return f"{part.path}: {_DESCRIPTIONS[part.layout]}, {counted(len(part.runs), 'run')}; {remarks}."


def _check_distinct(tables: Sequence[Path]) -> None:
    resolved = [table.resolve() for table in tables]
    for k, table in enumerate(resolved):
        if table in resolved[:k]:
            raise ProfileError(f"{tables[k]} is given twice; name it once")


def read_results(*sources: StrPath, **options: Any) -> Results:
    """Read sweep folders and result files into one tidy table; what is ambiguous raises `ProfileError`.

    The options are the reading flags of `qnbench profile`: metric, layout, column (a mapping from role to
    name), ignore, header, row_names, where, success, solved_if, prefix, sheet, encoding and decimal.
    """
    chosen, paths = Options(**options), [Path(source) for source in sources]
    if not paths:
        raise ProfileError("there is nothing to read; give a folder or a file")
    if chosen.row_names is not None:
        # A pattern such as results/* also matches the file of names.
        paths = [path for path in paths if path.resolve() != Path(chosen.row_names).resolve()] or paths
    tables = [table_of(path) for path in paths]
    _check_distinct(tables)
    parts, names = [_read(table, chosen) for table in tables], _source_names(paths)
    if len(parts) > 1 and (bare := [part.path for part in parts if not part.headed]):
        raise ProfileError(f"{bare[0]} has no header; name its columns, as in --header problem,status,time")
    columns = [name for part in parts for name in part.columns]
    for name in chosen.ignore:
        if (metric_of(name) or key(name)) not in {metric_of(column) or key(column) for column in columns}:
            raise unknown("column", name, columns)
    notes, provenance = [_described(part) for part in parts], dict[str, str]()
    for path, name, part in zip(paths, names, parts, strict=True):
        if chosen.prefix:
            named_after_file = (
                part.layout in ("per-solver", "perprof") and (part.runs["solver"] == path.stem).all()
            )
            part.runs["solver"] = (
                name if named_after_file else f"{name}/" + part.runs["solver"].astype(object)
            )
        if path.is_dir():
            provenance |= {f"{name}: {key}": value for key, value in _provenance(path, notes).items()}
    if not (filled := [part for part in parts if len(part.runs)]):
        conditions = " and ".join(chosen.where)
        raise ProfileError(
            f"no row is left where {conditions}; check the values"
            if conditions
            else f"{paths[0]} has no runs"
        )
    runs, metrics, merging = merge(filled, exact_names=all(path.is_dir() for path in paths))
    floors = {f"{part.runs['solver'].iloc[0]} {part.floor:g}": None for part in filled if part.floor}
    caveats = [f"Costs raised to a floor (mintime): {listing(floors, len(floors))}."] if floors else []
    return Results(runs, metrics, notes + merging, caveats, provenance)
