"""What the harness uses besides the exported names. It is not for users, and may change in any release."""

from solvers import outcomes, workspace
from solvers.line import ROUNDING
from solvers.native.compiling import code_digest
from solvers.objective import Objective, as_objective
from solvers.options import Option
from solvers.parts import RESERVED_NAMES, Method, Part, Search
from solvers.plugins.comparison import compare_with_python
from solvers.settings import (
    DEFAULT_METHOD,
    DRIVER_OPTIONS,
    MATRIX_OPTIONS,
    REGION_OPTIONS,
    SEARCH_OPTIONS,
    Settings,
    configure,
    option_table,
)
from solvers.stopping import GTOL_SCALES, STOPPING_OPTIONS, f_has_settled, gradient_tolerance
from solvers.workspace import Workspace

__all__ = [
    "DEFAULT_METHOD",
    "DRIVER_OPTIONS",
    "GTOL_SCALES",
    "MATRIX_OPTIONS",
    "REGION_OPTIONS",
    "RESERVED_NAMES",
    "ROUNDING",
    "SEARCH_OPTIONS",
    "STOPPING_OPTIONS",
    "Method",
    "Objective",
    "Option",
    "Part",
    "Search",
    "Settings",
    "Workspace",
    "as_objective",
    "code_digest",
    "compare_with_python",
    "configure",
    "f_has_settled",
    "gradient_tolerance",
    "option_table",
    "outcomes",
    "workspace",
]
