"""Smooth unconstrained test problems: formulas, starts, admissible sizes, provenance and named sets."""

from testset.model import Instance, Problem
from testset.plugin import problem
from testset.registry import get, lookup, members, problems, sets

__all__ = ["Instance", "Problem", "get", "lookup", "members", "problem", "problems", "sets"]
