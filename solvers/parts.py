"""Update rules and line searches: registering a function, reading its options, compiling it on demand."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from numba import njit
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from solvers import driver
from solvers.line import Line
from solvers.native.calls import unpack
from solvers.native.compiling import STRICT, address_of, entry
from solvers.native.structs import Buffer
from solvers.options import Option
from solvers.step import Step
from solvers.storage.matrix import Matrix

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).resolve().parent

# The adaptors below are compiled once for each part, with these two names bound to it.
PART: Any = None
DEFAULTS: Any = None


def _adapted_rule(H: Matrix, step: Step, options: Buffer) -> None:
    PART(H, step, *unpack(options, DEFAULTS))


def _adapted_search(line: Line, options: Buffer) -> float:
    alpha = PART(line, *unpack(options, DEFAULTS))
    if alpha > 0.0 and alpha != line.trial_step:
        line.evaluate(float(alpha))
    return alpha


@dataclass(frozen=True, eq=False)
class Part:
    kind: ClassVar[str]
    leading: ClassVar[tuple[str, ...]]
    adaptor: ClassVar[tuple[Callable[..., Any], Any]]
    registry: ClassVar[dict[str, Any]]

    name: str
    function: Callable[..., Any]
    limits: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # option -> keywords of `Option`

    @property
    def built_in(self) -> bool:
        return self.function.__module__.startswith(("solvers.methods.", "solvers.searches."))

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    @cached_property
    def options(self) -> dict[str, Option]:
        parameters = list(inspect.signature(self.function).parameters.values())
        usage = f"{self.kind} {self.name!r} must take ({', '.join(self.leading)}), then options with defaults"
        if len(parameters) < len(self.leading):
            raise ValueError(usage)
        options = {}
        for parameter in parameters[len(self.leading) :]:
            default, limits = parameter.default, self.limits.get(parameter.name, {})
            if parameter.kind != parameter.POSITIONAL_OR_KEYWORD or not isinstance(default, int | float):
                raise ValueError(f"{usage}; give {parameter.name!r} a number, True or False as its default")
            if "choices" in limits:
                default = limits["choices"][default]
            elif not isinstance(default, bool) and parameter.annotation not in (int, "int"):
                default = float(default)  # `psi=1` must not rule out psi = 0.5
            options[parameter.name] = Option(default, **limits)
        return options

    @cached_property
    def _dispatcher(self) -> Any:
        part = njit(no_cpython_wrapper=True, boundscheck=not self.built_in, **STRICT)(self.function)
        defaults = tuple(option.encoded(option.default) for option in self.options.values())
        name = re.sub(r"\W", "_", self.name)
        try:
            return entry(*self.adaptor, name, cached=self.built_in, PART=part, DEFAULTS=defaults)
        except (NumbaError, UnsupportedBytecodeError) as error:
            raise ValueError(f"Numba cannot compile {self.kind} {self.name!r}: {_gist(error)}") from error

    @cached_property
    def address(self) -> int:
        return address_of(self._dispatcher)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__ if name in vars(self)}

    def register(self) -> None:
        if not re.fullmatch(r"[^\s:,=]+", self.name):
            raise ValueError(
                f"the name of {self.kind} {self.name!r} must be one word without ':', ',' or '='"
            )
        if self.name in self.registry and self.registry[self.name].built_in:
            raise ValueError(f"{self.name!r} is a built-in {self.kind}; choose another name")
        _ = self.options  # a wrong signature is reported where the function is defined
        self.registry[self.name] = self


def _gist(error: Exception) -> str:
    """Numba's cause and the place in the user's file, out of its many lines."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    cause = " ".join(lines[:2]) if lines[0].endswith(":") else lines[0]
    if "setitem" in cause and "readonly" in cause:
        cause = "it changes one of the driver's vectors; work on a copy"
    elif misuse := re.search(r">>> (.*\bMatrix\b.*)", text):
        cause = f"H offers H.add(c, u), H.scale(xi), H.reset(mu) and H @ v, but not {misuse[1]}"
    places = re.findall(r'File "([^"]+)", line (\d+)', text)
    theirs = (place for place in places if not Path(place[0]).resolve().is_relative_to(_PACKAGE))
    return f"{cause} ({place[0]}, line {place[1]})" if (place := next(theirs, None)) else cause


@dataclass(frozen=True, eq=False)
class Search(Part):
    kind = "line search"
    leading = ("line",)
    adaptor = (_adapted_search, driver.SEARCH)
    registry: ClassVar[dict[str, "Search"]] = {}


@dataclass(frozen=True, eq=False)
class Method(Part):
    kind = "update rule"
    leading = ("H", "step")
    adaptor = (_adapted_rule, driver.RULE)
    registry: ClassVar[dict[str, "Method"]] = {}

    defaults: Mapping[str, Any] = field(default_factory=dict)  # its own choice of the other options
    vectors: int = 0
    matrices: int = 1  # 2 adds `step.B`; with 0 the rule is never called
    direction: Callable[[Line, Step], bool] | None = None  # fills line.d, or returns False to leave it to H
    squares: int = 0  # n x n arrays that the direction allocates

    @cached_property
    def _direction_dispatcher(self) -> Any:
        assert self.direction is not None
        return entry(self.direction, driver.DIRECTION, self.direction.__name__)

    @cached_property
    def direction_address(self) -> int:
        return address_of(self._direction_dispatcher) if self.direction else 0


def registering(kind: type[Part], name: str, **details: Any) -> Callable[[Function], Function]:
    if not isinstance(name, str):
        raise TypeError(f'give the {kind.kind} a name: the decorator is called with one, as in ("my-name")')

    def decorate(function: Function) -> Function:
        kind(name, getattr(function, "py_func", function), **details).register()
        return function

    return decorate


def update_rule(name: str, *, vectors: int = 0, **defaults: Any) -> Callable[[Function], Function]:
    """Register `rule(H, step, option=default, ...)` as a method.

    `vectors` is how many of `step.saved(k)` it uses. Other keywords change the method's defaults for the
    driver's options, as in `line_search="strong-wolfe"`.
    """
    return registering(Method, name, vectors=vectors, defaults=defaults)


def line_search(name: str) -> Callable[[Function], Function]:
    """Register `search(line, option=default, ...)`, which returns the step length, or 0 if it finds none."""
    return registering(Search, name)
