"""Digests of the code behind a problem or a solver.

A user's function is followed through everything that it names: helpers, constants, data. So an edit reruns
what it can affect, a new comment reruns nothing, and functions typed into a notebook are covered too.
"""

import functools
import hashlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib

import testset
from harness.extensions.plugins import MODULE_PREFIX, OUR_PACKAGES, Plugins
from harness.outside.registry import outside_solvers
from solvers.native.compiling import code_digest
from solvers.parts import Method, Search

_ATOMS = (type(None), bool, int, float, complex, str, bytes)
_CLASS_HOUSEKEEPING = ("__dict__", "__doc__", "__firstlineno__", "__module__", "__weakref__", "_abc_impl")


def digest(*parts: Any) -> str:
    """For plain values, whose repr says everything."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _file_of(module_name: str) -> Path | None:
    file = getattr(sys.modules.get(module_name), "__file__", None)
    return Path(file) if file else None


def _is_library(module_name: str | None) -> bool:
    top = (module_name or "builtins").partition(".")[0]
    if top in OUR_PACKAGES or top in sys.stdlib_module_names:
        return True
    file = _file_of(top)
    if top == "__main__" or file is None:
        return False
    return bool({"site-packages", "dist-packages"} & set(file.parts)) or file.is_relative_to(
        sysconfig.get_path("stdlib")
    )


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


class _Describer:
    """Turns an object into nested plain values."""

    def __init__(self, plugins: Plugins) -> None:
        self._plugins = plugins
        self._seen: dict[int, Any] = {}  # holds the objects, so that no id is used twice

    def describe(self, value: Any) -> Any:
        if isinstance(value, _ATOMS):
            return value
        if isinstance(value, tuple):
            return [self.describe(item) for item in value]
        if id(value) in self._seen:
            return "seen", list(self._seen).index(id(value))
        self._seen[id(value)] = value
        match value:
            case list():
                return self.describe(tuple(value))
            case set() | frozenset():
                return sorted(repr(self.describe(item)) for item in sorted(value, key=repr))
            case Mapping():
                return self.describe(tuple(value.items()))
            case CodeType():
                return self.describe(
                    (value.co_code, value.co_consts, value.co_names, value.co_exceptiontable)
                )
            case ModuleType():
                return self._module(value.__name__)
            case functools.partial():
                return self.describe((value.func, value.args, value.keywords))
            case MethodType():
                return self.describe((value.__func__, value.__self__))
            case staticmethod() | classmethod():
                return self.describe(value.__func__)
            case property():
                return self.describe(value.fget)
            case FunctionType():
                return self._function(value)
            case type():
                return self._class(value)
        return self._object(value)

    def _module(self, name: str) -> Any:
        if name == "__main__" or name.startswith(MODULE_PREFIX):
            return None
        top = name.partition(".")[0]
        if top in self._plugins.helpers:
            return [source.text for source in self._plugins.helpers.values()]
        if _is_library(name):
            return name, str(getattr(sys.modules.get(top), "__version__", ""))
        file = _file_of(name)
        return name, file.read_bytes() if file and file.is_file() else None

    def _function(self, function: FunctionType) -> Any:
        cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
        if _is_library(function.__module__):
            return (
                function.__qualname__,
                self._module(function.__module__ or "builtins"),
                self.describe(cells),
            )
        names = list(dict.fromkeys(_names(function.__code__)))
        used = tuple(function.__globals__[name] for name in names if name in function.__globals__)
        imported = [self._module(name) for name in names if name.partition(".")[0] in self._plugins.helpers]
        own = function.__code__, function.__defaults__, function.__kwdefaults__, cells, used
        return self.describe(own), imported, self._module(function.__module__)

    def _class(self, kind: type) -> Any:
        if _is_library(kind.__module__):
            return kind.__qualname__, self._module(kind.__module__)
        members = {name: member for name, member in vars(kind).items() if name not in _CLASS_HOUSEKEEPING}
        return self.describe((kind.__bases__, members))

    def _object(self, value: Any) -> Any:
        for wrapped in ("py_func", "__wrapped__", "pyfunc"):  # Numba's, functools' and NumPy's wrappers
            if isinstance(getattr(value, wrapped, None), FunctionType):
                return self.describe(getattr(value, wrapped))
        if not _is_library(type(value).__module__) and hasattr(value, "__dict__"):
            return self.describe((type(value), vars(value)))
        if isinstance(value, testset.Problem | testset.Instance):
            problem = value.problem if isinstance(value, testset.Instance) else value
            return problem_fingerprint(problem, self._plugins), getattr(value, "n", None)
        try:
            return joblib.hash(value), self.describe(type(value))
        except Exception:
            # Something opaque, such as a C library: any edit to the plug-ins may have changed it.
            return type(value).__qualname__, [source.text for source in self._plugins.files]


def _of_users(value: Any, plugins: Plugins) -> str:
    return digest(_Describer(plugins).describe(value))


def problem_fingerprint(problem: testset.Problem, plugins: Plugins) -> str:
    return problem.code_digest or _of_users((problem.function, problem.start), plugins)


def solver_fingerprint(name: str, options: Mapping[str, Any], plugins: Plugins) -> str:
    if outside := outside_solvers().get(name):
        if outside.distribution:
            return digest(
                Path(outside.function.__code__.co_filename).read_bytes(), version(outside.distribution)
            )
        return _of_users(outside.function, plugins)
    method, search = Method.registry[name], Search.registry[options["line_search"]]
    parts = [part.built_in or _of_users(part.function, plugins) for part in (method, search)]
    return digest(code_digest(), parts)
