"""A user's function as nested plain values, with everything that it names: helpers, constants, data."""

import copyreg
import ctypes
import dis
import functools
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

import testset
from harness.extensions.plugins import MODULE_PREFIX, OUR_PACKAGES, Plugins, users_definitions
from solvers.toolkit import Method, code_digest

_ATOMS = (type(None), bool, int, float, complex, str, bytes)
_CLASS_HOUSEKEEPING = (
    *("__dict__", "__doc__", "__firstlineno__", "__module__", "__slotnames__", "__weakref__"),
    *("_abc_impl", "__dataclass_fields__"),
)
_WRAPPED = ("py_func", "__wrapped__", "pyfunc")  # Numba's, functools' and NumPy's wrappers


def _file_of(module_name: str) -> Path | None:
    file = getattr(sys.modules.get(module_name), "__file__", None)
    return Path(file) if file else None


def _contents(file: Path | None) -> str | None:
    return hashlib.sha256(file.read_bytes()).hexdigest() if file and file.is_file() else None


def _is_library(module_name: str | None) -> bool:
    top = (module_name or "builtins").partition(".")[0]
    if top in OUR_PACKAGES or top in sys.stdlib_module_names:
        return True
    file = _file_of(top) or _file_of(module_name or top)  # a namespace package has no file of its own
    if top == "__main__" or file is None:
        return False
    return bool({"site-packages", "dist-packages"} & set(file.parts)) or file.is_relative_to(
        sysconfig.get_path("stdlib")
    )


def _version(package: str) -> Any:
    if package == "solvers":
        return code_digest()
    if package == "testset":
        return [problem.code_digest for problem in testset.problems().values() if problem.code_digest]
    return str(getattr(sys.modules.get(package), "__version__", ""))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _content(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # a variable that was never assigned
        return None


class Describer:
    """Also notes what it meets, since workers need the same things."""

    def __init__(self, plugins: Plugins) -> None:
        self._plugins = plugins
        self._definitions = users_definitions()
        self._seen: dict[int, tuple[int, Any]] = {}  # holds the objects, so that no id is used twice
        self.modules: set[str] = set()  # the user's own
        self.definitions: set[tuple[str, str]] = set()

    def definition(self, kind: str, name: str) -> Any:
        """One of the user's problems, rules, searches or solvers."""
        self.definitions.add((kind, name))
        item = self._definitions[kind, name]
        if isinstance(item, testset.Problem):
            return self.describe((item.function, item.start))
        details = (item.vectors, item.defaults) if isinstance(item, Method) else None
        return self.describe((item.function, details))

    def describe(self, value: Any) -> Any:
        if type(value) in _ATOMS:
            return value
        if type(value) is tuple:
            return [self.describe(item) for item in value]
        if id(value) in self._seen:
            return "seen", self._seen[id(value)][0]
        self._seen[id(value)] = len(self._seen), value
        if type(value) is list:
            return "list", self.describe(tuple(value))
        if type(value) in (dict, MappingProxyType):
            return "dict", self.describe(tuple(value.items()))
        match value:
            case set() | frozenset():
                # Their order changes from process to process, so no member may refer back to another.
                return "set", sorted(repr(self._apart(item)) for item in value)
            case np.ndarray() if type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
                return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
            case CodeType():
                arguments = value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]
                return self.describe(
                    (value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, arguments)
                )
            case ModuleType():
                return self._module(value.__name__)
            case MethodType():
                return self.describe((value.__func__, value.__self__))
            case staticmethod() | classmethod():
                return self.describe(value.__func__)
            case property():
                return self.describe((value.fget, value.fset))
            case functools.cached_property():
                return self.describe(value.func)
            case FunctionType():
                return self._function(value)
            case type():
                return self._class(value)
            case testset.Problem():
                return value.code_digest or self.describe((value.function, value.start))
            case ctypes.CDLL():
                return _contents(Path(value._name or "")) or value._name
        return self._object(value)

    def _apart(self, value: Any) -> Any:
        if type(value) in _ATOMS:
            return value
        seen, self._seen = self._seen, dict(self._seen)
        try:
            return self.describe(value)
        finally:
            self._seen = seen

    def _module(self, name: str) -> Any:
        top = name.partition(".")[0]
        if top in self._plugins.helpers:
            return sorted(source.text for source in self._plugins.helpers.values())
        if _is_library(name):
            return name, _version(top)
        self.modules.add(name)
        if name == "__main__" or name.startswith(MODULE_PREFIX):
            return None
        return name, _contents(_file_of(name))

    def _attributes(self, values: tuple[Any, ...], names: list[str]) -> tuple[Any, ...]:
        """What `module.name` can reach in the user's modules among these values."""
        found, modules = list(values), set()
        for value in found:  # it grows as modules lead to others
            if isinstance(value, ModuleType) and value not in modules and not _is_library(value.__name__):
                modules.add(value)
                found += [vars(value)[name] for name in names if name in vars(value)]
        return tuple(found)

    def _function(self, function: FunctionType) -> Any:
        cells = tuple(map(_content, function.__closure__ or ()))
        home = function.__globals__.get("__name__") or "__main__"  # a decorator may have rewritten __module__
        module = self._module(home)
        if _is_library(home):
            return function.__qualname__, module, self.describe(cells)
        code = list(_instructions(function.__code__))

        def operands(*operations: str) -> list[Any]:
            found = (step.argval for step in code if step.opname in operations)
            return list(dict.fromkeys(name for name in found if isinstance(name, str)))

        namespace = function.__globals__
        used = tuple(namespace[name] for name in operands("LOAD_GLOBAL", "LOAD_NAME") if name in namespace)
        reached = self._attributes(cells + used, operands("LOAD_ATTR", "LOAD_METHOD"))
        ours = (*OUR_PACKAGES, *self._plugins.helpers)
        imported = [self._module(name) for name in operands("IMPORT_NAME") if name.partition(".")[0] in ours]
        own = function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), reached
        # A solver that calls solvers.minimize(..., "my-rule") depends on that rule.
        texts = operands("LOAD_CONST")
        named = [self.definition(*key) for key in sorted(self._definitions) if key[1] in texts]
        return self.describe(own), module, imported, named

    def _class(self, kind: type) -> Any:
        module = self._module(kind.__module__)
        if _is_library(kind.__module__):
            return kind.__qualname__, module
        if type(kind).__name__ == "JitClassType":  # Numba's, which extends the class as written
            return str(vars(kind)["class_type"].struct), self.describe(kind.__bases__)
        members = {name: member for name, member in vars(kind).items() if name not in _CLASS_HOUSEKEEPING}
        return module, self.describe((kind.__bases__, members))

    def _object(self, value: Any) -> Any:
        try:
            if _is_library(type(value).__module__):
                for wrapped in _WRAPPED:
                    if isinstance(getattr(value, wrapped, None), FunctionType):
                        return self.describe((getattr(value, wrapped), getattr(value, "targetoptions", None)))
            # Pickle's recipe for rebuilding it: a callable, arguments, state, and iterators over any items.
            reducer = copyreg.dispatch_table.get(type(value))
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            # Something opaque, such as an open file: any edit to the plug-ins may have changed it.
            return self.describe(type(value)), [source.text for source in self._plugins.files]
        if isinstance(recipe, str):  # a built-in function or a singleton
            return recipe, self._module(getattr(value, "__module__", None) or "builtins")
        return self.describe((*recipe[:3], *(tuple(items or ()) for items in recipe[3:5])))
