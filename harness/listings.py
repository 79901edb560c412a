"""What `qnbench list` prints. Nothing here compiles."""

import textwrap
from collections.abc import Mapping
from typing import Any

import testset
from harness.fields import written
from harness.outside.registry import outside_solvers
from harness.studies.catalogue import NAMES, load_study
from harness.terminal import print_table
from solvers.toolkit import DRIVER_OPTIONS, STOPPING_OPTIONS, Method, Option, Search
from testset.toolkit import cutest

WIDTH = 110


def _defaults(options: Mapping[str, Option], others: Mapping[str, Any]) -> str:
    shown = {
        name: "|".join(option.choices)
        or (f"{option.default:g}" if isinstance(option.default, float) else option.default)
        for name, option in options.items()
    }
    return written(shown | dict(others)).replace(",", " ")


def _field(name: str, text: str) -> None:
    if text:
        print(
            textwrap.fill(
                text,
                WIDTH,
                initial_indent=f"    {name:<9}",
                subsequent_indent=" " * 13,
                break_on_hyphens=False,
            )
        )


def print_solvers() -> None:
    methods = [(m.name, m.summary, _defaults(m.options, m.defaults)) for m in Method.registry.values()]
    print_table(("method", "description", "its options and defaults"), sorted(methods))
    print()
    searches = [(s.name, s.summary, _defaults(s.options, {})) for s in Search.registry.values()]
    print_table(("line search", "description", "its options and defaults"), searches)
    common = {name: option for name, option in DRIVER_OPTIONS.items() if name not in STOPPING_OPTIONS}
    print(f"\nOptions of every method: line_search=wolfe {_defaults(common, {})}\n")
    print_table(
        ("whole solver", "description", "its options and defaults"),
        (
            (
                s.name,
                s.summary + ("" if s.installed else f" (needs the extra {s.extra})"),
                written(s.defaults),
            )
            for s in outside_solvers().values()
        ),
    )


def print_problems() -> None:
    for name, problem in testset.problems().items():
        marks = f"  [{'; '.join(problem.flags)}]" if problem.flags else ""
        print(f"{name}  ({problem.sizes}){marks}")
        _field("optimum", problem.optimum)
        _field("source", problem.source)
        _field("CUTEst", problem.cutest_difference)


def print_sets() -> None:
    for name, members in testset.sets().items():
        print(f"{name}  ({len(members)} problems)")
        _field("members", ", ".join(members))
    print(
        "cutest  (CUTEst's 248 unconstrained problems, compiled, each named cutest:NAME; needs the extra cutest)"
    )
    print(f"{cutest.LARGE_SET}  ({len(cutest.large_sizes())} CUTEst problems at the sizes of Hager's runs)")
    _field("members", ", ".join(f"{name}({n})" for name, n in cutest.large_sizes().items()))
    print(
        "s2mpj  (the problems of cutest in S2MPJ's own Python, each named s2mpj:NAME; needs the extra cutest)"
    )


def print_studies() -> None:
    for study in map(load_study, NAMES):
        print(f"{study.name}  ({study.about.summary})")
        _field("paper", study.about.paper)
        print(f"    {'file':<9}{study.path}")
