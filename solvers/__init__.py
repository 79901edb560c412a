"""Quasi-Newton methods on one compiled driver."""

from solvers.minimizer import minimize, scipy_method
from solvers.parts import line_search, update_rule
from solvers.result import Result

__all__ = ["Result", "line_search", "minimize", "scipy_method", "update_rule"]
