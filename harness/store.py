"""results.sqlite: every run ever finished in a folder, under its identity."""

import json
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from harness.errors import InputError
from harness.execution.messages import Outcome

FORMAT_VERSION = 1
APPLICATION_ID = 0x514E4230  # "QNB0": tells our files from other SQLite files
FILE_NAME = "results.sqlite"
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE sweeps (id INTEGER PRIMARY KEY, provenance TEXT NOT NULL);
CREATE TABLE solvers (key TEXT PRIMARY KEY, name TEXT NOT NULL, options TEXT NOT NULL);
CREATE TABLE runs (
    solver_key TEXT NOT NULL REFERENCES solvers, case_key TEXT NOT NULL, sweep INTEGER NOT NULL REFERENCES sweeps,
    timeout REAL, solver TEXT NOT NULL, problem TEXT NOT NULL, n INTEGER NOT NULL, start TEXT NOT NULL,
    status TEXT NOT NULL, message TEXT, iterations INTEGER, evaluations INTEGER, cpu_time REAL, f REAL,
    grad_norm REAL, restarts INTEGER, skipped INTEGER, python_callbacks INTEGER, cpu TEXT, x TEXT, note TEXT
);
COMMIT;
"""
_DAMAGED = (
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_ERROR,
)  # the last: a table is missing
_PLACE = ("solver_key", "case_key", "sweep", "timeout", "solver", "problem", "n", "start")
_COLUMNS = (*_PLACE, *Outcome._fields)


class Stored(NamedTuple):
    sweep: int
    timeout: float | None
    outcome: Outcome


class Store:
    """Rows are only ever added. Where a run was done again, its latest row counts."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def begin_sweep(self, provenance: Mapping[str, str], solvers: Iterable[tuple[str, str, str]]) -> int:
        with self._connection as db:
            db.executemany("INSERT OR IGNORE INTO solvers VALUES (?, ?, ?)", solvers)
            return (
                db.execute("INSERT INTO sweeps (provenance) VALUES (?)", [json.dumps(provenance)]).lastrowid
                or 0
            )

    def add(self, rows: Iterable[tuple[Any, ...]]) -> None:
        """Commit rows, each the run's place followed by its outcome."""
        with self._connection as db:
            db.executemany(
                f"INSERT INTO runs ({', '.join(_COLUMNS)}) VALUES ({', '.join('?' * len(_COLUMNS))})", rows
            )

    def find(self, solver_keys: set[str], case_keys: set[str]) -> dict[tuple[str, str], Stored]:
        rows = self._connection.execute(f"SELECT {', '.join(_COLUMNS)} FROM runs ORDER BY rowid")
        return {
            row[:2]: Stored(row[2], row[3], Outcome(*row[len(_PLACE) :]))
            for row in rows
            if row[0] in solver_keys and row[1] in case_keys
        }

    def provenance(self) -> dict[int, dict[str, str]]:
        return {sweep: json.loads(text) for sweep, text in self._connection.execute("SELECT * FROM sweeps")}


def _prepare(connection: sqlite3.Connection, path: Path | str) -> None:
    """Create the tables in an empty file, and refuse a file that is not ours to read."""
    (application,), (version,) = (
        connection.execute(f"PRAGMA {name}").fetchone() for name in ("application_id", "user_version")
    )
    if not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        connection.executescript(_SCHEMA)
    elif application != APPLICATION_ID:
        raise InputError(f"{path} was not made by qnbench; choose another --out")
    elif version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and this qnbench reads up to {FORMAT_VERSION}; upgrade qnbench"
        )


def check_folder(folder: Path) -> None:
    """Make the output folder, or say why results cannot go there."""
    if (folder / "runs.csv").exists() and not (folder / FILE_NAME).exists():
        raise InputError(
            f"{folder} has a runs.csv but no {FILE_NAME}, so a sweep would replace it; move it, or choose another --out"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"cannot write to the folder {folder}: {reason}; choose another --out") from None


@contextmanager
def _connected(path: Path | str) -> Iterator[Store]:
    try:
        with closing(sqlite3.connect(path, timeout=60)) as connection:
            _prepare(connection, path)
            yield Store(connection)
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGED:
            raise InputError(f"cannot read {path}: {error}; move it away, or choose another --out") from None
        raise InputError(
            f"cannot write to {path}: {error}. The runs stored so far are intact; "
            "make room or mend the permissions, then run the same command to resume"
        ) from None


def read_store(folder: Path) -> AbstractContextManager[Store]:
    """A folder's existing store, for a look that does not wait for a running sweep."""
    return _connected(folder / FILE_NAME)


@contextmanager
def open_store(folder: Path | None) -> Iterator[Store]:
    """The folder's store, for one sweep at a time; without a folder, a store in memory."""
    with ExitStack() as stack:
        if folder is not None:
            check_folder(folder)
            try:
                stack.enter_context(FileLock(folder / ".lock", timeout=0))
            except Timeout:
                raise InputError(
                    f"another sweep is writing to {folder}; wait for it, or choose another --out"
                ) from None
        yield stack.enter_context(_connected(":memory:" if folder is None else folder / FILE_NAME))
