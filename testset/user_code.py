"""Run a user's function safely: compiled if Numba can, otherwise as Python."""

import operator
import re
import warnings
from types import CellType, CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from numba.core.registry import cpu_target
from numba.extending import is_jitted

from testset.compilation import SIGNATURE
from testset.model import Evaluator, Kernel, Problem, Vector

OPTIONS = {"boundscheck": True, "error_model": "numpy"}
# The cube of an index fits in 64 bits up to n = 2,000,000.
SAFE_EXPONENTS = (0, 1, 2, 3)


def plain(function: Any) -> Any:
    """The Python function behind a Numba dispatcher; anything else as it is."""
    return function.py_func if is_jitted(function) else function


def prepare_user_function(problem: Problem) -> Evaluator:
    function = plain(problem.function)
    if isinstance(function, FunctionType):
        try:
            return Evaluator(_guarded_compiled(function))
        except Exception as error:  # unsupported code raises many kinds besides NumbaError
            reason = f"Numba cannot compile it ({_summary(error)})"
    else:
        reason = f"Numba compiles plain functions, not a {type(function).__name__}"
    return Evaluator(_guarded_python(problem.name, function), f"runs as Python: {reason}")


def _guarded_compiled(function: FunctionType) -> Kernel:
    cpu_target.target_context.refresh()  # loads the list of functions that Numba knows
    dispatchers: dict[FunctionType, Any] = {}
    inner = _jit_with_helpers(function, dispatchers)

    def guarded(x: Vector, g: Vector) -> float:
        g[:] = 0.0
        return inner(x.copy(), g)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        kernel = numba.njit(SIGNATURE, **OPTIONS)(guarded)
    for dispatcher in dispatchers.values():
        _check_integer_powers(dispatcher)
    return kernel


def _check_integer_powers(dispatcher: Any) -> None:
    """Refuse powers that Numba gets silently wrong: its 10**-i is 0, and its i**8 wraps around."""
    for compiled in dispatcher.overloads.values():
        inferred = compiled.type_annotation
        for step, signature in inferred.calltypes.items():
            if (
                getattr(step, "op", None) in ("binop", "inplace_binop")
                and step.fn in (operator.pow, operator.ipow)
                and isinstance(signature.return_type, numba.types.Integer)
                and getattr(inferred.typemap[step.rhs.name], "literal_value", None) not in SAFE_EXPONENTS
            ):
                raise ValueError(
                    f"the power of integers on line {step.loc.line} could give another value; "
                    "make its base a float, as in 10.0**k"
                )


def _guarded_python(name: str, function: Kernel) -> Kernel:
    def guarded(x: Vector, g: Vector) -> float:
        own_g = np.zeros_like(g)  # the function may keep the arrays that it gets
        with np.errstate(all="ignore"):  # line searches overflow as a matter of course
            returned = function(x.copy(), own_g)
        if (
            isinstance(returned, tuple)
            or np.size(returned) != 1
            or np.asarray(returned).dtype.kind not in "iuf"
        ):
            raise TypeError(
                f"{name}: the function must fill g in place and return f, one real number, "
                f"but it returned a value of type {type(returned).__name__}"
            )
        g[:] = own_g
        return float(np.asarray(returned).item())

    return guarded


def _jit_with_helpers(function: FunctionType, done: dict[FunctionType, Any]) -> Any:
    """A dispatcher for a copy of `function` that sees compiled copies of the functions it calls."""
    if function in done:
        return done[function]
    namespace = dict(function.__globals__)
    cells = tuple(CellType(cell.cell_contents) for cell in function.__closure__ or ())
    copy = FunctionType(function.__code__, namespace, function.__name__, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    # Entered before the helpers are visited, since they may call this function again.
    done[function] = numba.njit(**OPTIONS)(copy)
    for name in names_used(function.__code__) & namespace.keys():
        if _is_helper(namespace[name]):
            namespace[name] = _jit_with_helpers(plain(namespace[name]), done)
    for cell in cells:
        if _is_helper(cell.cell_contents):
            cell.cell_contents = _jit_with_helpers(plain(cell.cell_contents), done)
    return done[function]


def names_used(code: CodeType) -> set[str]:
    nested = (names_used(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*nested)


def _is_helper(value: object) -> bool:
    """Whether this is the user's own function, rather than data or one that Numba implements."""
    if not isinstance(value, FunctionType):
        return is_jitted(value)  # compiled again, so that its indices are checked too
    try:
        cpu_target.typing_context.resolve_value_type(value)
    except ValueError:
        return True
    return False


def _summary(error: Exception) -> str:
    """The line of Numba's long message that names the cause."""
    lines = (line.strip() for line in re.sub(r"\x1b\[[0-9;]*m", "", str(error)).splitlines())
    causes = [line for line in lines if line and not line.startswith("Failed in ")]
    if not causes:
        return type(error).__name__
    # A first line that ends in a colon leaves its subject to the second.
    cause = " ".join(causes[:2]) if causes[0].endswith(":") else causes[0]
    cause = re.sub(r"Module\(<module ('[^']*')[^>]*>\)", r"module \1", cause)
    return cause if len(cause) <= 200 else cause[:197] + "..."
