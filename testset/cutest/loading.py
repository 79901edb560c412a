"""Run an S2MPJ problem file with stand-ins for what it imports.

Each file is a class. Its constructor lists variables, elements and groups, and its other methods are the
element and group functions. All use only a few names of NumPy and of S2MPJ's library.
"""

import builtins
import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from importlib.machinery import SourceFileLoader
from types import CodeType, SimpleNamespace
from typing import Any

from testset import elementary, s2mpj

# NumPy's name -> ours. NumPy's own functions round differently from one machine to the next.
ELEMENTARY = {
    "arctan": "atan",
    "arctan2": "atan2",
    **{name: name for name in ("cos", "cosh", "exp", "log", "sin", "tan", "tanh")},
}


def _on_floats(function: Callable[..., float]) -> Callable[..., float]:
    return lambda *arguments: float(function(*map(float, arguments)))


_EXACT: dict[str, Any] = {"absolute": abs, "fix": math.trunc, "sqrt": math.sqrt}
FUNCTIONS = _EXACT | {theirs: _on_floats(getattr(elementary, ours)) for theirs, ours in ELEMENTARY.items()}


@lru_cache(maxsize=4)
def _code(native: str) -> CodeType:
    code = SourceFileLoader(native, str(s2mpj.problem_file(native))).get_code(native)
    assert code is not None
    return code


def problem_class(native: str, numpy: Mapping[str, Any], library: Mapping[str, Any]) -> Any:
    """The problem's class, which sees `numpy` in place of NumPy and `library` in place of S2MPJ's."""
    modules = {
        "numpy": SimpleNamespace(**numpy),
        "s2mpjlib": SimpleNamespace(CUTEst_problem=object, np=SimpleNamespace(**numpy), **library),
        "scipy.sparse": SimpleNamespace(csr_matrix=lambda entries, shape: entries),
    }
    namespace: dict[str, Any] = {
        "__name__": native,
        "__builtins__": vars(builtins) | {"__import__": lambda name, *_: modules[name]},
    }
    exec(_code(native), namespace)
    return namespace[native]
