"""Line searches. In each, `change` is f(x + alpha d) - f(x) and `slope` its derivative in alpha."""

from solvers.searches import backtracking, exact, hager_zhang, more_thuente, wolfe

__all__ = ["backtracking", "exact", "hager_zhang", "more_thuente", "wolfe"]
