"""Plug-in files. Their text is read once, so workers run what was fingerprinted even if a file is edited."""

import ast
import importlib
import importlib.abc
import importlib.util
import io
import linecache
import sys
import tokenize
import traceback
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import testset
from harness.errors import InputError
from harness.outside.registry import outside_solvers
from harness.text import decode, read_bytes
from solvers.toolkit import Method, Search

OUR_PACKAGES = ("harness", "profiles", "solvers", "testset")
# A plug-in never runs under its file's name, so it may be called solvers.py.
MODULE_PREFIX = "qnbench_plugin_"


@dataclass(frozen=True)
class Source:
    path: str
    text: str

    def execute(self, module: ModuleType) -> None:
        module.__file__ = self.path
        linecache.cache[self.path] = (len(self.text), None, self.text.splitlines(keepends=True), self.path)
        exec(compile(self.text, self.path, "exec", dont_inherit=True), vars(module))


@dataclass
class Plugins(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    files: list[Source] = field(default_factory=list)
    helpers: dict[str, Source] = field(default_factory=dict)  # modules beside them that they import
    defined: dict[tuple[str, str], str] = field(default_factory=dict)  # (kind, name) -> file

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name not in self.helpers:
            return None
        return importlib.util.spec_from_loader(
            name, self, is_package=self.helpers[name].path.endswith("__init__.py")
        )

    def exec_module(self, module: ModuleType) -> None:
        self.helpers[module.__name__].execute(module)

    def execute(self) -> None:
        """Run the files, which registers what they define."""
        for earlier in [finder for finder in sys.meta_path if isinstance(finder, Plugins)]:
            sys.meta_path.remove(earlier)
            for name in earlier.helpers:
                sys.modules.pop(name, None)
        for name, source in self.helpers.items():  # a notebook may have imported an older text
            if (file := getattr(sys.modules.get(name), "__file__", None)) and Path(file).resolve() == Path(
                source.path
            ):
                del sys.modules[name]
        sys.meta_path.insert(0, self)
        self.defined.clear()
        for number, source in enumerate(self.files):
            before = definitions()
            imported_as = next((name for name, helper in self.helpers.items() if helper == source), None)
            _run_plugin(source, number, imported_as)
            new = [key for key, definition in definitions().items() if before.get(key) is not definition]
            for key in new:
                if key in self.defined:
                    raise InputError(
                        f"{self.defined[key]} and {source.path} both define {key[0]} {key[1]!r}; rename one"
                    )
                self.defined[key] = source.path


def definitions() -> dict[tuple[str, str], Any]:
    """Everything that is registered, by kind and name."""
    registries: dict[str, Any] = {
        "problem": testset.problems(),
        Method.kind: Method.registry,
        Search.kind: Search.registry,
        "solver": outside_solvers(),
    }
    return {(kind, name): item for kind, registry in registries.items() for name, item in registry.items()}


def users_definitions() -> dict[tuple[str, str], Any]:
    """Those that are not built in."""
    marks = ("code_digest", "built_in", "distribution")  # of a problem, a rule or search, and a peer
    return {
        key: item for key, item in definitions().items() if not any(getattr(item, m, None) for m in marks)
    }


def _run_plugin(source: Source, number: int, imported_as: str | None) -> None:
    try:
        with redirect_stdout(sys.stderr):  # keeps `--json` output clean
            if imported_as:  # by another plug-in; it must not run twice
                importlib.import_module(imported_as)
            else:
                name = f"{MODULE_PREFIX}{number}"
                sys.modules[name] = ModuleType(name)
                source.execute(sys.modules[name])
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename == source.path
        ]
        place = f", line {lines[-1]}" if lines else ""
        raise InputError(f"plug-in {source.path}{place}: {type(error).__name__}: {error}") from error


def _read(path: Path) -> Source:
    data = read_bytes(path, "plug-in")
    try:
        declared = tokenize.detect_encoding(io.BytesIO(data).readline)[0]
    except SyntaxError:
        declared = "utf-8"
    return Source(str(path), decode(data, path, declared))


def _imported_names(source: Source) -> Iterator[str]:
    try:
        tree = ast.parse(source.text)
    except (SyntaxError, ValueError) as error:
        place = f", line {line}" if (line := getattr(error, "lineno", None)) else ""
        raise InputError(f"plug-in {source.path}{place}: {error.args[0]}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _modules_beside(folder: Path, name: str) -> dict[str, Path]:
    if name in OUR_PACKAGES or name in sys.stdlib_module_names:
        return {}
    if (folder / name / "__init__.py").is_file():
        paths = sorted((folder / name).rglob("*.py"))
        dotted = (".".join(path.relative_to(folder).with_suffix("").parts) for path in paths)
        return {module.removesuffix(".__init__"): path for module, path in zip(dotted, paths, strict=True)}
    return {name: folder / f"{name}.py"} if (folder / f"{name}.py").is_file() else {}


def load_plugins(paths: Sequence[str]) -> Plugins:
    plugins = Plugins([_read(path) for path in dict.fromkeys(Path(p).expanduser().resolve() for p in paths)])
    waiting = [(source, Path(source.path).parent) for source in plugins.files]
    while waiting:
        source, folder = waiting.pop()
        for name in _imported_names(source):
            for module, path in _modules_beside(folder, name).items():
                # A plug-in called nlopt.py means the library when it imports nlopt.
                if module not in plugins.helpers and str(path) != source.path:
                    plugins.helpers[module] = _read(path)
                    waiting.append((plugins.helpers[module], folder))
    if plugins.files:
        plugins.execute()
    return plugins
