"""Compile a kernel's source. Problems and sizes with the same source share the machine code."""

import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from testset import elementary
from testset.compilation import DATA_SIGNATURE, OPTIONS, compile_cached
from testset.cutest import disk, pointers
from testset.digest import digest, file_digest


def source_file(source: str) -> Path:
    """Numba caches only functions that have a file. It keeps their machine code beside it."""
    called = elementary.DIGEST if elementary.__name__ in source else ""
    key = digest(source, called, file_digest(pointers.__file__), repr(OPTIONS))
    return disk.folder() / "code" / f"cutest_{key}.py"


@cache
def compiled(source: str) -> Any:
    path = source_file(source)
    # Numba imports the module by name when it loads the cached code.
    module = sys.modules[path.stem] = ModuleType(path.stem)
    exec(compile(source, path, "exec"), vars(module))
    with disk.locked(path):
        if not path.exists():
            disk.write(path, lambda file: file.write(source.encode()))
        try:
            return compile_cached(module.kernel, "kernel", DATA_SIGNATURE)
        except Exception:  # Numba does not recover from a damaged cache file
            for damaged in path.parent.glob(f"__pycache__/{path.stem}.*"):
                with suppress(OSError):
                    damaged.unlink()
            return compile_cached(module.kernel, "kernel", DATA_SIGNATURE)
