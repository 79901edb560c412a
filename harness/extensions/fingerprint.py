"""Digests of the code behind a problem or a solver.

A user's function is followed through everything that it names. So an edit reruns what it can affect, a new
comment reruns nothing, and functions typed into a notebook are covered too.
"""

import hashlib
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import testset
from harness.errors import InputError
from harness.extensions.describing import Describer
from harness.extensions.plugins import Plugins
from harness.outside.registry import outside_solvers
from solvers.toolkit import Method, Search, code_digest
from testset.toolkit import file_digest

_HARNESS = Path(__file__).parents[1]
# The files of this package that decide what a run's numbers are.
_MEASURING_CODE = ("execution/measure.py", "experiments/starts.py", "outside/counting.py")


def digest(*parts: Any) -> str:
    """For plain values, whose repr says everything."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def measuring_fingerprint() -> str:
    """What every run depends on."""
    files = [file_digest(_HARNESS / name) for name in _MEASURING_CODE]
    return digest(files, version("numba"), version("numpy"))


def _of_users(kind: str, name: str, plugins: Plugins) -> str:
    try:
        return digest(Describer(plugins).definition(kind, name))
    except RecursionError:
        raise InputError(
            f"{kind} {name!r} uses data nested too deeply to be fingerprinted; keep it in arrays or flat lists"
        ) from None


def problem_fingerprint(problem: testset.Problem, plugins: Plugins) -> str:
    return problem.code_digest or _of_users("problem", problem.name, plugins)


def solver_fingerprint(name: str, options: Mapping[str, Any], plugins: Plugins) -> str:
    if outside := outside_solvers().get(name):
        if outside.distribution:
            return digest(file_digest(outside.function.__code__.co_filename), version(outside.distribution))
        return _of_users("solver", name, plugins)
    method, search = Method.registry[name], Search.registry[options["line_search"]]
    parts = [part.built_in or _of_users(part.kind, part.name, plugins) for part in (method, search)]
    return digest(code_digest(), parts)
