"""Experiments, sweeps and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from harness.errors import InputError

if TYPE_CHECKING:
    from harness.api import run
    from harness.outside.registry import solver

__all__ = ["InputError", "run", "solver"]

# Imported on first use, so that `qnbench --help` waits for neither Numba nor pandas.
_HOMES = {"run": "harness.api", "solver": "harness.outside.registry"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
