"""The cache folder. It may be shared, full, read-only or deleted: at worst some work is done again."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import platformdirs
from filelock import FileLock

VARIABLE = "QNBENCH_CACHE_DIR"


def folder() -> Path:
    root = os.environ.get(VARIABLE) or platformdirs.user_cache_dir("qnbench")
    return Path(root).expanduser().absolute() / "cutest"


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Let one process at a time make this file. The system frees the lock of a process that is killed."""
    lock = FileLock(path.parent / "locks" / path.name)
    with suppress(OSError, NotImplementedError):
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def write(path: Path, fill: Callable[[BinaryIO], object]) -> None:
    """Write the whole file or nothing. Call it while the file is locked."""
    draft = path.with_suffix(".part")
    try:
        with draft.open("wb") as file:
            fill(file)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
