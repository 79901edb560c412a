"""Compiling into the shared disk cache, so that no two workers compile the same thing at once."""

import getpass
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from numba.core.registry import cpu_target

from solvers import workspace
from solvers.parts import Method, Part
from solvers.settings import Settings

PATIENCE = 120  # seconds; beyond that, whoever holds the lock is suspended rather than compiling


def _locked(name: str, compile_it: Callable[[], Any], patience: float) -> bool:
    try:
        folder = Path(tempfile.gettempdir()) / f"qnbench-compiling-{getpass.getuser()}"
        lock = FileLock(folder / f"{name}.lock")
        lock.acquire(timeout=patience, poll_interval=0.01)
    except Timeout:
        return False
    except (OSError, KeyError):  # no lock to be had: at worst the work is done twice
        compile_it()
        return True
    try:
        compile_it()
    finally:
        lock.release()
    return True


def compile_in_turn(work: Mapping[str, Callable[[], Any]]) -> None:
    """Take what no other worker is busy with, then load the rest as they finish it."""
    cpu_target.target_context.refresh()  # Numba's own start, for which nobody else should wait
    busy = [name for name, compile_it in work.items() if not _locked(name, compile_it, 0)]
    for name in busy:
        if not _locked(name, work[name], PATIENCE):
            work[name]()


def _compiler(part: Part) -> Callable[[], Any]:
    return lambda: (part.address, isinstance(part, Method) and part.direction_address)


def compile_methods(methods: list[Settings]) -> None:
    if not methods:
        return
    parts: list[Part] = [part for settings in methods for part in (settings.method, settings.search)]
    shared = {f"part-{part.name}": _compiler(part) for part in parts if part.built_in}
    for part in parts:
        if not part.built_in:  # not cached on disk, and first because they are the ones that can fail
            _compiler(part)()
    compile_in_turn({"driver": workspace.compiled_driver, "product": workspace.compiled_apply, **shared})
