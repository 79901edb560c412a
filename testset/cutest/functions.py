"""Translate a problem's element and group functions, by calling them with terms in place of numbers."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from testset.cutest.expressions import Program, Term
from testset.cutest.loading import ELEMENTARY, FUNCTIONS, problem_class
from testset.cutest.setting_up import SetUp
from testset.cutest.structure import IDENTITY, PRODUCT, Element

VALUE_AND_GRADIENT = 2  # how many results S2MPJ's functions are asked for
_SINE_AND_COSINE = ("sin", "cos")
_OTHER_CODE = {"absolute": "abs", "sqrt": "sqrt"}


def _call(name: str, *arguments: Any) -> Any:
    terms = [argument for argument in arguments if isinstance(argument, Term)]
    if not terms:
        return FUNCTIONS[name](*arguments)
    program = terms[0].program
    if name in _SINE_AND_COSINE:  # a derivative needs the other one too
        both = program.assign("sin_cos({})", *arguments)
        return program.assign(f"{{}}[{_SINE_AND_COSINE.index(name)}]", both)
    ours = (ELEMENTARY | _OTHER_CODE)[name]
    return program.assign(f"{ours}({', '.join(['{}'] * len(arguments))})", *arguments)


def _sign(term: Term) -> Term:
    return term.program.assign("1.0 if {0} > 0.0 else -1.0 if {0} < 0.0 else {0}", term)


class Functions:
    def __init__(self, native: str) -> None:
        numpy: dict[str, Callable[..., Any]] = {
            **{name: partial(_call, name) for name in ELEMENTARY | _OTHER_CODE},
            "array": list,
            "sign": _sign,
            "zeros": partial(np.zeros, dtype=object),
        }
        library = {"arrset": SetUp().set_item, "to_scalar": lambda value: np.ravel(value)[0]}
        self._problem: Any = object.__new__(problem_class(native, numpy, library))
        for constants in ("e_globs", "g_globs"):
            if hasattr(self._problem, constants):
                with contextlib.suppress(NameError):  # its last line returns a name that does not exist
                    getattr(self._problem, constants)(self._problem)

    def element(
        self, program: Program, name: str, variables: Sequence[Term], parameters: Sequence[Term]
    ) -> list[Term]:
        """The element's value, and then its derivative by each variable."""
        if name == PRODUCT:
            return [variables[0] * variables[1], variables[1], variables[0]]
        column = np.array([[variable] for variable in variables], dtype=object)
        self._problem.elpar = [parameters]

        def results() -> list[Any]:
            value, gradient = getattr(self._problem, name)(self._problem, VALUE_AND_GRADIENT, column, 0)
            return [value, *gradient]

        return program.trace(results)

    def group(self, program: Program, name: str, inner: Term, parameters: Sequence[Term]) -> list[Term]:
        """The group function's value and derivative."""
        if name == IDENTITY:
            return [inner, program.term(1.0)]
        self._problem.grpar = [parameters]
        return program.trace(
            lambda: getattr(self._problem, name)(self._problem, VALUE_AND_GRADIENT, inner, 0)
        )

    def is_costly(self, element: Element) -> bool:
        """Whether the element needs more than arithmetic."""
        program = Program("t")
        variables = [program.assign(f"x[{i}]") for i in range(len(element.variables))]
        parameters = [program.term(value or 0.0) for value in element.parameters]
        lines = program.lines(self.element(program, element.function, variables, parameters))
        return any("(" in line for line in lines)
