"""A method with all its options settled and checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType
from typing import Any

from solvers import methods, searches  # noqa: F401  (importing them registers the built-in parts)
from solvers.options import Option, unknown
from solvers.parts import Method, Search
from solvers.storage.layout import NEVER, STORAGES, Layout, plan_layout

STOPPING_OPTIONS = {
    "gtol": Option(1e-4, at_least=0),
    "norm": Option("2", choices=("2", "inf")),
    "max_iterations": Option(10_000, at_least=0, unlimited=True),
    "max_evaluations": Option(None, at_least=1, unlimited=True),
}
DRIVER_OPTIONS = STOPPING_OPTIONS | {
    "storage": Option("auto", choices=STORAGES),
    "memory_mb": Option(4000.0, above=0),
    "initial_scaling": Option(False),
    "powell_restart": Option(False),
    "retry_search": Option(False),
    "first_step": Option("normalised", choices=("normalised", "unit")),
    "unbounded_drop": Option(1e20, above=0),
}


@dataclass(frozen=True, eq=False)
class Settings:
    method: Method
    search: Search
    options: Mapping[str, Any]  # all of them, defaults included

    def limit(self, name: str) -> int:
        return NEVER if self.options[name] is None else min(self.options[name], NEVER)

    def layout(self, n: int) -> Layout:
        """Raises MemoryError if a run of this size cannot start."""
        method, options = self.method, self.options
        return plan_layout(
            n,
            options["storage"],
            options["memory_mb"],
            self.limit("max_iterations"),
            method.vectors,
            method.matrices,
            method.squares,
        )


@lru_cache(maxsize=256)
def _combined(rule: Method, search: Search) -> tuple[Mapping[str, Option], Mapping[str, Any]]:
    """The options of a rule with a search, and their defaults."""
    table = {"line_search": Option(search.name, choices=(search.name,))} | DRIVER_OPTIONS
    for part in (search, rule):
        if taken := table.keys() & part.options.keys():
            raise ValueError(f"option {min(taken)!r} of {part.kind} {part.name!r} is taken; rename it")
        table |= part.options
    # A method's defaults for its usual search do not carry over to another one.
    usual = search.name == rule.defaults.get("line_search", "wolfe")
    own = {name: value for name, value in rule.defaults.items() if usual or name in DRIVER_OPTIONS}
    return table, {name: option.default for name, option in table.items()} | _checked(
        rule, search, table, own
    )


def _checked(
    rule: Method, search: Search, table: Mapping[str, Option], given: Mapping[str, Any]
) -> dict[str, Any]:
    checked = {}
    for name, value in given.items():
        if name not in table:
            raise unknown(f"option of {rule.name} with the {search.name} search:", name, table)
        if name == "norm" and isinstance(value, int | float):
            value = f"{value:g}"
        if name != "line_search":
            checked[name] = table[name].checked(name, value)
    return checked


def option_table(method: str, line_search: str | None = None) -> tuple[Method, Search, Mapping[str, Option]]:
    if method not in Method.registry:
        raise unknown("method", method, Method.registry)
    rule = Method.registry[method]
    search_name = rule.defaults.get("line_search", "wolfe") if line_search is None else line_search
    if not isinstance(search_name, str) or search_name not in Search.registry:
        raise unknown("line_search", search_name, Search.registry)
    search = Search.registry[search_name]
    return rule, search, _combined(rule, search)[0]


def _settled(rule: Method, search: Search, /, **given: Any) -> Settings:
    table, defaults = _combined(rule, search)
    options = {**defaults, **_checked(rule, search, table, given)}
    if {"c1", "c2"} <= search.options.keys() and options["c1"] >= options["c2"]:
        raise ValueError(f"c1 must be below c2, but c1 = {options['c1']:g} and c2 = {options['c2']:g}")
    return Settings(rule, search, MappingProxyType(options))


_remembered = lru_cache(maxsize=256, typed=True)(_settled)


def configure(method: str, given: Mapping[str, Any]) -> Settings:
    rule, search, _ = option_table(method, given.get("line_search"))
    try:
        return _remembered(rule, search, **given)
    except TypeError:  # an unhashable value, which the checks will name
        return _settled(rule, search, **given)
