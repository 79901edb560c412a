"""A problem at one size, translated once and then read from the cache."""

from contextlib import nullcontext
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from testset import elementary, s2mpj
from testset.cutest import disk
from testset.cutest.catalogue import arguments
from testset.cutest.effort import LARGE_STEPS, expected_steps, refusal
from testset.cutest.progress import reporting
from testset.cutest.setting_up import SetUp
from testset.cutest.structure import structure_of
from testset.cutest.writing import write_kernel
from testset.digest import digest, file_digest
from testset.model import Vector

# The modules that decide what a kernel computes.
_TRANSLATOR = "arrangement expressions functions loading packing pointers setting_up structure writing"


class Translation(NamedTuple):
    source: str
    data: Vector
    start: Vector


@cache
def translator_digest() -> str:
    files = (Path(__file__).with_name(f"{name}.py") for name in _TRANSLATOR.split())
    return digest(elementary.DIGEST, *map(file_digest, files))


def cache_file(native: str, n: int) -> Path:
    key = digest(translator_digest(), file_digest(s2mpj.problem_file(native)), repr(arguments(native, n)))
    return disk.folder() / "data" / f"{native}-{n}-{key}.npz"


def _read(path: Path) -> Translation | None:
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            return Translation(arrays["source"].item(), arrays["data"], arrays["start"])
    except Exception:  # missing or damaged, which the archive's checksums reveal in many ways
        return None


def _from_scratch(native: str, n: int, set_up: SetUp) -> Translation:
    try:
        with np.errstate(all="ignore"):  # a constant that overflows is refused when it is packed
            structure = structure_of(set_up.run(native, arguments(native, n)))
        source, data = write_kernel(native, structure)
    except ArithmeticError as error:
        raise ValueError(f"cutest:{native} cannot be set up at n = {n}: {error}; use a smaller n") from error
    if len(structure.start) != n:
        raise ValueError(
            f"cutest:{native} has {len(structure.start)} variables in this S2MPJ release, not {n}: "
            'pip install "optiprofiler==2.0.*"'
        )
    return Translation(source, data, structure.start)


@lru_cache(maxsize=2)
def translate(native: str, n: int) -> Translation:
    path = cache_file(native, n)
    if stored := _read(path):
        return stored
    if reason := refusal(native, n):
        raise ValueError(f"cutest:{native} cannot be set up at n = {n}: {reason}")
    set_up, total = SetUp(), expected_steps(native, n)

    def describe() -> str:
        state = f"{min(set_up.steps / total, 0.99):.0%}" if total else f"{set_up.steps:,} entries"
        return f"setting up cutest:{native} at n = {n}, once: {state if set_up.steps else 'another process is at it'}"

    # Workers take turns at the set-ups that could fill the memory between them.
    turn = disk.locked(path.with_name("large")) if total and total > LARGE_STEPS else nullcontext()
    with reporting(describe), disk.locked(path), turn:
        if stored := _read(path):
            return stored
        made = _from_scratch(native, n, set_up)
        disk.write(path, lambda file: np.savez(file, **made._asdict()))
    return made
